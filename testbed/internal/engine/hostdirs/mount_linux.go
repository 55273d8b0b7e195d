package hostdirs

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// Mount covers the folder for the calling thread, which must have a mount namespace of its own.
func (p Plan) Mount() error {
	fd, err := unix.Open(p.Dir, unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return fmt.Errorf("opening %s: %w", p.Dir, err)
	}
	defer unix.Close(fd)
	original := fmt.Sprint("/proc/self/fd/", fd)
	if err := unix.Mount("tmpfs", p.Dir, "tmpfs", unix.MS_NOSUID|unix.MS_NODEV, "mode=755"); err != nil {
		return fmt.Errorf("mounting a tmpfs on %s: %w", p.Dir, err)
	}
	if p.Layered {
		return p.layerOver(original)
	}
	err = p.Entries[0].setOwner(p.Dir)
	for _, e := range p.Entries[1:] {
		// The machine may have removed a shared one since the survey.
		if failed := e.make(filepath.Join(p.Dir, e.Path), original); !errors.Is(failed, fs.ErrNotExist) {
			err = cmp.Or(err, failed)
		}
	}
	return err
}

func (p Plan) layerOver(original string) error {
	upper, work := p.Dir+"/upper", p.Dir+"/work"
	err := errors.Join(os.Mkdir(upper, 0o755), os.Mkdir(work, 0o755),
		unix.Mount("overlay", p.Dir, "overlay", 0, fmt.Sprintf("lowerdir=%s,upperdir=%s,workdir=%s", original, upper, work)))
	// What is written to a drive must not end with the host.
	_ = Bind(original+"/media", p.Dir+"/media") // Most machines have none.
	return err
}

func (e Entry) make(path, original string) (err error) {
	switch {
	case e.Mode&fs.ModeSymlink != 0:
		return os.Symlink(string(e.Content), path)
	case e.Mode.IsDir():
		err = os.Mkdir(path, 0)
	default:
		err = os.WriteFile(path, e.Content, 0)
	}
	if err != nil {
		return err
	}
	if e.Sharing == Copied {
		return e.setOwner(path)
	}
	if err = Bind(filepath.Join(original, e.Path), path); err == nil && e.Sharing == ReadOnly {
		// A kernel before 5.12 leaves it writable.
		_ = unix.MountSetattr(unix.AT_FDCWD, path, 0, &unix.MountAttr{Attr_set: unix.MOUNT_ATTR_RDONLY})
	}
	return err
}

func (e Entry) setOwner(path string) error {
	_ = os.Chown(path, e.UID, e.GID) // Where root is the only user, it owns all.
	return os.Chmod(path, e.Mode)
}

// Bind shows a file or a folder at another path too, with all that is mounted below it.
func Bind(source, target string) error {
	if err := unix.Mount(source, target, "", unix.MS_BIND|unix.MS_REC, ""); err != nil {
		return fmt.Errorf("mounting over %s: %w", target, err)
	}
	return nil
}
