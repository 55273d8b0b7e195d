package launcher

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// idRange is a range of subordinate user or group ids.
type idRange struct{ first, count uint64 }

// subordinateIDs finds a user's longest range in the text of /etc/subuid or /etc/subgid.
func subordinateIDs(table, name string, uid int) (longest idRange) {
	for line := range strings.Lines(table) {
		owner, numbers, _ := strings.Cut(strings.TrimSpace(line), ":")
		var r idRange
		_, err := fmt.Sscanf(numbers, "%d:%d", &r.first, &r.count)
		if err == nil && (owner == name || owner == strconv.Itoa(uid)) && r.count > longest.count {
			longest = r
		}
	}
	return longest
}

// idMapper runs newuidmap or newgidmap, the set-uid programs that map subordinate ids into a namespace.
type idMapper struct {
	program     string
	own         int
	subordinate idRange
}

// idMappers returns nil if this user has no subordinate ids, or the machine lacks the programs.
func idMappers() []idMapper {
	name := os.Getenv("USER")
	if me, err := user.LookupId(strconv.Itoa(os.Geteuid())); err == nil {
		name = me.Username
	}
	mappers := []idMapper{{program: "newuidmap", own: os.Geteuid()}, {program: "newgidmap", own: os.Getegid()}}
	for i, path := range []string{"/etc/subuid", "/etc/subgid"} {
		table, _ := os.ReadFile(path) // A table that is missing has no ids.
		mappers[i].subordinate = subordinateIDs(string(table), name, os.Geteuid())
		if _, err := exec.LookPath(mappers[i].program); err != nil || mappers[i].subordinate.count == 0 {
			return nil
		}
	}
	return mappers
}

// apply makes the user root in a process's namespace, and maps the subordinate ids to 1 and up.
func (m idMapper) apply(pid int) error {
	return exec.Command(m.program, strings.Fields(fmt.Sprint(pid, 0, m.own, 1, 1, m.subordinate.first, m.subordinate.count))...).Run()
}

// startWithSubordinateIDs starts a harness in whose user namespace a daemon can give up root. The ids can only be mapped once
// it runs, which is in time, since it first waits for its job. Until then it is not root, so it is handed the
// capabilities that it needs.
func startWithSubordinateIDs(harness *exec.Cmd) error {
	mappers := idMappers()
	if mappers == nil {
		return errors.ErrUnsupported
	}
	harness.SysProcAttr.Cloneflags |= syscall.CLONE_NEWUSER
	harness.SysProcAttr.AmbientCaps = []uintptr{
		unix.CAP_CHOWN, unix.CAP_DAC_OVERRIDE, unix.CAP_FOWNER, unix.CAP_FSETID, unix.CAP_KILL, unix.CAP_SETPCAP,
		unix.CAP_NET_ADMIN, unix.CAP_NET_RAW, unix.CAP_SYS_ADMIN, unix.CAP_SYS_PTRACE, unix.CAP_SYS_RESOURCE,
	}
	if err := harness.Start(); err != nil {
		return err
	}
	for _, m := range mappers {
		if err := m.apply(harness.Process.Pid); err != nil {
			return errors.Join(err, harness.Process.Kill(), harness.Wait())
		}
	}
	return nil
}
