package guest

import (
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/machine"
)

// denyEntropy makes getrandom fail for the calling thread and all that it starts. The guest kernel would otherwise seed
// itself from it.
func denyEntropy() error {
	filter := []unix.SockFilter{
		// The number of the call is the first word of what a filter sees.
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: 0},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: unix.SYS_GETRANDOM, Jt: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ALLOW},
		{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ERRNO | uint32(unix.ENOSYS)},
	}
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return fmt.Errorf("giving up privileges: %w", err)
	}
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	// Without the flag, older machines would slow the guest down to guard against speculation.
	if _, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, unix.SECCOMP_FILTER_FLAG_SPEC_ALLOW,
		uintptr(unsafe.Pointer(&program))); errno != 0 {
		return fmt.Errorf("it needs seccomp filters, to keep the machine's randomness out: %w", errno)
	}
	return nil
}

// disableASLR turns the random layout of memory off for all that the calling thread starts. The size of the guest's
// memory would vary with it. Containers often refuse.
func disableASLR() {
	const noRandomize = 0x0040000
	_, _, _ = unix.RawSyscall(unix.SYS_PERSONALITY, noRandomize, 0, 0)
}

// claimCore pins the calling thread, and all that it starts, to a core that no other guest has. The kernel and its
// processes take turns, which is much quicker on one core. It is only for speed, so it may do nothing.
//
// The claim is the name of a socket, which other programs see too. It lasts until the socket is closed.
func claimCore() (socket int) {
	socket, _ = unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0) // Without one, every bind fails.
	for _, core := range machine.AllowedCores() {
		if unix.Bind(socket, &unix.SockaddrUnix{Name: fmt.Sprint("@d2dlab-core-", core)}) == nil {
			_ = machine.Pin(0, core) // The guest also runs unpinned.
			break
		}
	}
	return socket
}

// setProcessLimits gives the kernel a descriptor for each file that the guest has read. It also keeps a panic from
// leaving all the guest's memory in a core file.
func setProcessLimits(kernel int) {
	var files unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &files) == nil {
		files.Cur = files.Max
		_ = unix.Prlimit(kernel, unix.RLIMIT_NOFILE, &files, nil) // The usual limit is enough for most.
	}
	_ = unix.Prlimit(kernel, unix.RLIMIT_CORE, &unix.Rlimit{}, nil) // It may have ended already.
}

// memoryFolder is where the kernel keeps the guest's memory, in a file without a name. It takes the first with
// room for all of that, or else the one with the most, since only what the guest uses takes any.
func memoryFolder(memory Mebibytes) (best string) {
	var most Mebibytes
	for _, dir := range []string{"/dev/shm", os.TempDir(), "/tmp", "/var/tmp"} {
		var disk unix.Statfs_t
		if unix.Statfs(dir, &disk) != nil || disk.Flags&unix.ST_NOEXEC != 0 || unix.Access(dir, unix.W_OK) != nil {
			continue
		}
		if free := Mebibytes(disk.Bavail * uint64(disk.Bsize) >> 20); free > most && most < memory {
			best, most = dir, free
		}
	}
	return best
}
