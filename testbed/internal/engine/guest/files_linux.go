package guest

import (
	"archive/tar"
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

type mount struct{ kind, dir, options string }

func mountAll(mounts ...mount) error {
	for _, m := range mounts {
		if err := os.MkdirAll(m.dir, 0o755); err != nil {
			return err
		}
		if err := unix.Mount(m.kind, m.dir, m.kind, 0, m.options); err != nil {
			return fmt.Errorf("mounting %s on %s: %w", m.kind, m.dir, err)
		}
	}
	return nil
}

// mountKernelFiles mounts the guest's /dev, /proc and /sys over the machine's.
func mountKernelFiles() error {
	return mountAll(mount{"devtmpfs", "/dev", ""}, mount{"proc", "/proc", ""}, mount{"sysfs", "/sys", ""})
}

// overlayRoot puts a writable layer in memory over the machine's files, and returns that layer. A file written to the
// machine itself would get the machine's time, and the next run would find it.
func overlayRoot(preload []byte) (written *os.Root, err error) {
	// The layers need a folder until they are joined, and this one is sure to be there.
	const layers = "/sys"
	const added, upper, work, joined = layers + "/added", layers + "/upper", layers + "/work", layers + "/joined"
	const library = PrivateDir + "/random_device.so"
	// The tmpfs has no size limit, so that a file that is too large is reported as a lack of memory.
	if err := mountAll(mount{"tmpfs", layers, "size=0,nr_inodes=0"}); err != nil {
		return nil, err
	}
	err = errors.Join(
		os.MkdirAll(added+"/etc", 0o755), os.Mkdir(added+PrivateDir, 0o755), os.Mkdir(upper, 0o755), os.Mkdir(work, 0o755),
		os.WriteFile(added+library, preload, 0o755), os.WriteFile(added+"/etc/ld.so.preload", []byte(library+"\n"), 0o644),
	)
	if err != nil {
		return nil, err
	}
	if written, err = os.OpenRoot(upper); err != nil {
		return nil, err
	}
	return written, runSteps(
		func() error {
			return mountAll(mount{"overlay", joined, fmt.Sprintf("lowerdir=%s:/,upperdir=%s,workdir=%s", added, upper, work)})
		},
		func() error { return enterRoot(joined) },
		mountKernelFiles,
		addUsualDevices,
	)
}

func enterRoot(dir string) error {
	return runSteps(
		func() error { return os.Chdir(dir) },
		func() error { return os.NewSyscallError("pivot_root", unix.PivotRoot(".", ".")) },
		func() error { return os.NewSyscallError("umount", unix.Unmount(".", unix.MNT_DETACH)) },
		func() error { return os.Chdir("/") },
	)
}

func addUsualDevices() error {
	return errors.Join(
		mountAll(mount{"devpts", "/dev/pts", ""}, mount{"tmpfs", "/dev/shm", ""}),
		os.Symlink("/proc/self/fd", "/dev/fd"), os.Symlink("fd/0", "/dev/stdin"),
		os.Symlink("fd/1", "/dev/stdout"), os.Symlink("fd/2", "/dev/stderr"),
	)
}

// sendWritten sends the regular files that were written, as a tar archive. It follows no symbolic link.
func (p *firstProcess) sendWritten() error {
	out := bufio.NewWriterSize(p.consoles[initConsole], 1<<16)
	_ = out.WriteByte(commandEnded) // The flush fails too.
	archive := tar.NewWriter(out)
	err := fs.WalkDir(p.written.FS(), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		return p.addTo(archive, path)
	})
	if err != nil {
		return err
	}
	return errors.Join(archive.Close(), out.Flush())
}

func (p *firstProcess) addTo(archive *tar.Writer, path string) error {
	file, err := p.written.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if err := archive.WriteHeader(&tar.Header{Name: path, Size: info.Size()}); err != nil {
		return err
	}
	_, err = io.Copy(archive, file)
	return err
}
