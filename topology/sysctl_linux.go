package topology

import (
	"errors"
	"fmt"
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

// sysctls changes the settings of the thread's network namespace.
//
// Each namespace that is visited through one mount of /proc leaves an entry of the same name in the kernel's cache of
// paths, and every later visit searches them all. That made set-up grow with the square of the hosts. So after
// some visits it takes a fresh mount, which is attached nowhere, if it may.
type sysctls struct {
	lock sync.Mutex
	// inherited lists the settings that a new namespace takes over from the machine, and that must be cleared.
	inherited []string
	visits    int
	// proc is the present mount, or nil for /proc itself.
	proc *os.File
}

// prepareCore sets up the core namespace, and finds out which settings a new namespace inherits.
func (s *sysctls) prepareCore() error {
	isSet := func(name string) bool {
		value, err := os.ReadFile("/proc/sys/net/" + name)
		return err == nil && string(value) != "0\n"
	}
	for _, name := range []string{"ipv4/conf/all/rp_filter", "ipv4/conf/default/rp_filter", "ipv4/ip_forward"} {
		if isSet(name) {
			s.inherited = append(s.inherited, name)
		}
	}
	if bridged := "bridge/bridge-nf-call-iptables"; isSet(bridged) {
		if err := s.set("0", bridged); err != nil {
			return err
		}
	}
	return s.prepareHost()
}

func (s *sysctls) prepareHost() error {
	// IPv6 is turned off, since its autoconfiguration would send frames of its own.
	return errors.Join(s.set("0", s.inherited...), s.set("1", "ipv6/conf/default/disable_ipv6"))
}

// set writes a value to each of the named sysctls, and skips those that do not exist.
func (s *sysctls) set(value string, names ...string) error {
	const visitsPerMount = 100
	s.lock.Lock()
	defer s.lock.Unlock()
	for _, name := range names {
		s.visits++
		if s.visits%visitsPerMount == 0 {
			s.proc.Close()
			s.proc = freshProc()
		}
		folder, path := unix.AT_FDCWD, "/proc/sys/net/"+name
		if s.proc != nil {
			folder, path = int(s.proc.Fd()), "sys/net/"+name
		}
		file, err := unix.Openat(folder, path, unix.O_WRONLY|unix.O_CLOEXEC, 0)
		if err == nil {
			_, err = unix.Write(file, []byte(value))
			unix.Close(file)
		}
		if err != nil && !errors.Is(err, unix.ENOENT) {
			return fmt.Errorf("setting the sysctl net/%s: %w", name, err)
		}
	}
	return nil
}

// freshProc gives nil on an old kernel, and to a user who does not own the PID namespace.
func freshProc() *os.File {
	context, err := unix.Fsopen("proc", unix.FSOPEN_CLOEXEC)
	if err != nil {
		return nil
	}
	defer unix.Close(context)
	if unix.FsconfigCreate(context) != nil {
		return nil
	}
	mount, err := unix.Fsmount(context, unix.FSMOUNT_CLOEXEC, 0)
	if err != nil {
		return nil
	}
	return os.NewFile(uintptr(mount), "proc")
}

func (s *sysctls) close() {
	s.lock.Lock()
	defer s.lock.Unlock()
	s.proc.Close()
	s.proc = nil
}
