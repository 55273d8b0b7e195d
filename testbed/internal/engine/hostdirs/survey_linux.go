package hostdirs

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"
)

// Folders and files past these limits are shared read-only, since copying them for thousands of hosts would cost too
// much.
const mostEntries, mostInFolder, largestCopy = 400, 40, 16 << 10

// leftOut matches the files that would tell a program that the machine's daemon is its own. With systemd/system
// present, `service` would even ask the machine to start one.
var leftOut = regexp.MustCompile(`(^|[/.])(pid|lock)$|^systemd/system$`)

// Survey plans the hosts' own folders from what the machine holds. It must be called outside any user namespace of
// ours, so that it sees the owners' real ids.
func Survey() (plans []Plan) {
	dirs := []string{Run}
	if os.Geteuid() != 0 {
		// The root of a user namespace may write neither a daemon's log nor its state.
		states, _ := filepath.Glob("/var/lib/*") // The pattern is well formed.
		dirs = append(dirs, slices.DeleteFunc(append(states, logs), func(dir string) bool {
			return isWritable(dir) || dir != logs && holdsFiles(dir)
		})...)
	}
	for _, dir := range dirs {
		if top, err := os.Stat(dir); err == nil && top.IsDir() {
			plans = append(plans, survey(dir, top, dir != Run))
		}
	}
	return plans
}

const logs = "/var/log"

func isWritable(path string) bool { return unix.Access(path, unix.W_OK) == nil }

// holdsFiles reports whether a folder has any file that the user can reach. A folder that may be entered but not listed
// counts as having some.
func holdsFiles(dir string) (holds bool) {
	_ = filepath.WalkDir(dir, func(path string, found fs.DirEntry, err error) error { // It returns no error.
		if holds = found == nil || !found.IsDir() || err != nil && unix.Access(path, unix.X_OK) == nil; holds {
			return fs.SkipAll
		}
		return nil
	})
	return holds
}

// survey plans one folder, and leaves out what cannot be read. A lasting folder is one that outlives a reboot, and
// there what the user may write stays shared.
func survey(dir string, top fs.FileInfo, lasting bool) Plan {
	// The harness mounts its own file over this one.
	hosts, _ := filepath.EvalSymlinks("/etc/hosts")
	entries, devices := []Entry{entryOf(".", top)}, map[string]uint64{".": deviceOf(top)}
	for i := 0; i < len(entries); i++ {
		folder := entries[i]
		if !folder.Mode.IsDir() || folder.Sharing != Copied {
			continue
		}
		inside, _ := os.ReadDir(filepath.Join(dir, folder.Path))
		tooMany := len(inside) > mostInFolder || len(inside) > 0 && len(entries) > mostEntries
		if tooMany && i > 0 && folder.Path != locks {
			entries[i].Sharing = ReadOnly
			continue
		}
		for _, found := range inside {
			info, err := found.Info()
			if err != nil {
				continue
			}
			e := entryOf(filepath.Join(folder.Path, found.Name()), info)
			whole := filepath.Join(dir, e.Path)
			devices[e.Path] = deviceOf(info)
			mounted := deviceOf(info) != devices[folder.Path] && e.Path != locks
			if mounted || whole == hosts || lasting && isWritable(whole) {
				e.Sharing = Shared
			} else if !e.copyFrom(whole, info.Size()) {
				continue
			}
			entries = append(entries, e)
		}
	}
	return Plan{Dir: dir, Entries: entries}
}

// locks is /run/lock. It is often a separate mount, but is copied like the rest of /run.
const locks = "lock"

func deviceOf(info fs.FileInfo) uint64 { return info.Sys().(*syscall.Stat_t).Dev }

// entryOf gives the user's own files to the host's root, as a user namespace does.
func entryOf(path string, info fs.FileInfo) Entry {
	stat := info.Sys().(*syscall.Stat_t)
	e := Entry{Path: path, Mode: info.Mode(), UID: int(stat.Uid), GID: int(stat.Gid)}
	if e.UID == os.Geteuid() {
		e.UID = 0
	}
	return e
}

// copyFrom fills in the entry's content, and reports whether a host is to have the entry.
func (e *Entry) copyFrom(path string, size int64) bool {
	var err error
	switch {
	case leftOut.MatchString(e.Path):
		return e.Path == locks
	case e.Mode.IsDir():
	case e.Mode&fs.ModeSymlink != 0:
		var target string
		target, err = os.Readlink(path)
		e.Content = []byte(target)
	case !e.Mode.IsRegular():
		// A socket or a pipe leads to a daemon of the machine, and so out of the emulation.
		return false
	case size > largestCopy:
		e.Sharing, err = ReadOnly, unix.Access(path, unix.R_OK)
	default:
		e.Content, err = os.ReadFile(path)
	}
	return err == nil
}
