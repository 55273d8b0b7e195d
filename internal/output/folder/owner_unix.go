//go:build unix

package folder

import (
	"errors"
	"os"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/fault"
)

// Lock keeps other commands out of a folder, until it is undone or the process ends.
func Lock(dir string) (unlock func(), err error) {
	file, err := os.Open(dir)
	if err != nil {
		return nil, fault.Input("cannot open the result folder: %w; name another with --out", err)
	}
	// Some network file systems have no locks, and must do without.
	if errors.Is(unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		file.Close()
		return nil, fault.Input("%s %w; wait for it, or name another folder with --out", dir, ErrBusy)
	}
	return func() {
		// Closing alone would not do while another goroutine's child is between fork and exec.
		_ = unix.Flock(int(file.Fd()), unix.LOCK_UN)
		file.Close()
	}, nil
}

// chownToSudoUser gives what root has just made under sudo to the user who asked for it.
func chownToSudoUser(paths ...string) {
	user, errUser := strconv.Atoi(os.Getenv("SUDO_UID"))
	group, errGroup := strconv.Atoi(os.Getenv("SUDO_GID"))
	if errUser != nil || errGroup != nil || os.Geteuid() != 0 {
		return
	}
	for _, path := range paths {
		_ = os.Lchown(path, user, group) // Some file systems have no owners.
	}
}
