package guest

import (
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// denyEntropy makes getrandom fail for the calling thread and all that it starts. The kernel would seed itself by that.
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

// fixAddresses turns the random layout of memory off for all that the calling thread starts. The size of the guest's
// memory would vary with it. Containers often refuse.
func fixAddresses() {
	const noRandomize = 0x0040000
	_, _, _ = unix.RawSyscall(unix.SYS_PERSONALITY, noRandomize, 0, 0)
}

// claimCore keeps the calling thread, and all that it starts, on a core that no other guest has. The kernel and its
// processes take turns, which is much quicker on one core. It is only for speed, so it may do nothing.
func claimCore() (release func()) {
	var allowed unix.CPUSet
	var current uint32
	_ = unix.SchedGetaffinity(0, &allowed)                                              // An empty set claims nothing.
	_, _, _ = unix.RawSyscall(unix.SYS_GETCPU, uintptr(unsafe.Pointer(&current)), 0, 0) // Any core would do to begin with.
	// The claim is the name of a socket, which other programs see too, and which ends with its owner.
	claim, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return func() {}
	}
	const mostCores = 8 * int(unsafe.Sizeof(allowed))
	for i := range mostCores {
		core := (int(current) + i) % mostCores
		if allowed.IsSet(core) && unix.Bind(claim, &unix.SockaddrUnix{Name: fmt.Sprint("@d2dlab-core-", core)}) == nil {
			var own unix.CPUSet
			own.Set(core)
			_ = unix.SchedSetaffinity(0, &own) // As above.
			break
		}
	}
	return func() { unix.Close(claim) }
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
