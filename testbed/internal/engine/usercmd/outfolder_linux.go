package usercmd

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostdirs"
)

// outPath is the same in every host and every run, so that the result folder's path cannot change a digest.
const outPath = hostdirs.Run + "/d2dlab"

// These limit what is kept of one host's folder.
const mostKeptBytes, mostKeptFiles, longestKeptPath = 256 << 20, 1000, 1000

// mountOut gives the thread's host an empty folder, in its own /run.
func mountOut() (*os.Root, error) {
	if err := os.MkdirAll(outPath, 0o755); err != nil {
		return nil, err
	}
	// A daemon that has given up root may write there too.
	if err := unix.Mount("tmpfs", outPath, "tmpfs", unix.MS_NOSUID|unix.MS_NODEV, "mode=777"); err != nil {
		return nil, fmt.Errorf("mounting a tmpfs: %w", err)
	}
	return os.OpenRoot(outPath)
}

// outFolders sends the parent what hosts have left in their folders.
type outFolders struct {
	records *sender
	// open lists the hosts whose folders are still to be sent.
	open []*host
	// leftOut counts the files that could not be kept, and firstLeftOut is the path of the first.
	leftOut      int
	firstLeftOut string
}

// sendIfSmall frees the folder of a host that has gone. A large one would hold up the links, and waits for the end.
func (o *outFolders) sendIfSmall(h *host) error {
	const small = 1 << 20
	at := slices.Index(o.open, h)
	if at < 0 || usedBytes(h.out) > small {
		return nil
	}
	o.open = slices.Delete(o.open, at, at+1)
	return o.send(h)
}

func usedBytes(folder *os.Root) uint64 {
	var disk unix.Statfs_t
	if top, err := folder.Open("."); err == nil {
		_ = unix.Fstatfs(int(top.Fd()), &disk) // One that cannot be measured counts as empty.
		top.Close()
	}
	return (disk.Blocks - disk.Bfree) * uint64(disk.Bsize)
}

func (o *outFolders) sendAll() error {
	for _, h := range o.open {
		if err := o.send(h); err != nil {
			return err
		}
	}
	return nil
}

// send sends a host's regular files, and follows no symbolic link. The figures go first, so that other files cannot
// crowd them out.
func (o *outFolders) send(h *host) error {
	defer func() { _ = h.out.Close() }() // It was only read.
	var room int64 = mostKeptBytes
	files := 0
	keep := func(path string, info fs.FileInfo, unreadable error) error {
		if unreadable != nil || !info.Mode().IsRegular() || info.Size() > room || files == mostKeptFiles || len(path) > longestKeptPath {
			o.leftOut++
			if o.leftOut == 1 {
				o.firstLeftOut = h.result.Name + "/" + path
			}
			return nil
		}
		room, files = room-info.Size(), files+1
		return o.sendFile(h, path)
	}
	if info, err := h.out.Lstat(figure.OwnFile); err == nil {
		if err := keep(figure.OwnFile, info, nil); err != nil {
			return err
		}
	}
	return fs.WalkDir(h.out.FS(), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && (entry.IsDir() || path == figure.OwnFile) {
			return nil
		}
		var info fs.FileInfo
		if err == nil {
			info, err = h.out.Lstat(path)
		}
		return keep(path, info, err)
	})
}

func (o *outFolders) sendFile(h *host, path string) error {
	file, err := h.out.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := o.records.send(hostRecord(fileRecord, h.device(), []byte(path))); err != nil {
		return err
	}
	_, err = io.Copy(pieceSender{o.records, filePieceRecord, h.device()}, file)
	return err
}

func (o *outFolders) warnings() []string {
	if o.leftOut == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%d of the files in the hosts' folders are not in the result, the first being %q; "+
		"only regular files are kept, and at most %d MiB and %d files of each host",
		o.leftOut, textfile.Clip(o.firstLeftOut), mostKeptBytes>>20, mostKeptFiles)}
}
