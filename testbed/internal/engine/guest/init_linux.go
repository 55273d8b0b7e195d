package guest

import (
	"crypto/sha512"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/pipes"
)

func init() {
	if os.Getenv(deviceproc.RoleVariable) != initRole {
		return
	}
	// All that follows would ruin a real machine.
	var root unix.Statfs_t
	if os.Getpid() != 1 || unix.Statfs("/", &root) != nil || root.Type != unix.HOSTFS_SUPER_MAGIC {
		fmt.Fprintf(os.Stderr, "d2dlab: %s is set, but this is no private kernel; unset it\n", deviceproc.RoleVariable)
		unix.Exit(1)
	}
	// The time of a garbage collection would depend on the length of the paths in the configuration.
	debug.SetGCPercent(-1)
	var p firstProcess
	if err := p.run(); err != nil {
		// The kernel's console also shows an error that comes before the others are open.
		fmt.Fprintln(os.Stderr, err)
		fmt.Fprintf(p.consoles[initConsole], "%c%v", initFailed, err)
	}
	_ = unix.Reboot(unix.LINUX_REBOOT_CMD_POWER_OFF) // If it fails, the exit makes the kernel panic.
	unix.Exit(1)
}

// firstProcess sets the guest up, and watches over the command.
type firstProcess struct {
	config   bootConfig
	consoles [consoles]*os.File
	// written holds all that has been written in the guest.
	written *os.Root
}

func (p *firstProcess) run() (err error) {
	if err := runSteps(mountKernelFiles, p.openConsoles, p.readConfig); err != nil {
		return err
	}
	if p.written, err = overlayRoot(p.config.Preload); err != nil {
		return err
	}
	return runSteps(p.prepareFolders, setLimits, p.seedRandomness, p.superviseCommand, p.sendWritten)
}

func runSteps(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (p *firstProcess) openConsoles() error {
	for number := firstOutputConsole; number < consoles; number++ {
		path := fmt.Sprint("/dev/tty", number)
		fd, err := unix.Open(path, unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
		if err != nil {
			return fmt.Errorf("opening %s: %w", path, err)
		}
		p.consoles[number] = os.NewFile(uintptr(fd), path)
		raw := unix.Termios{Cflag: unix.CS8 | unix.CREAD | unix.CLOCAL | unix.B38400}
		raw.Cc[unix.VMIN] = 1
		// Without its name, no program can write to it by mistake.
		if err := errors.Join(unix.IoctlSetTermios(fd, unix.TCSETS, &raw), unix.Unlink(path)); err != nil {
			return fmt.Errorf("setting up %s: %w", path, err)
		}
	}
	return nil
}

func (p *firstProcess) readConfig() error {
	const path = "/sys/firmware/initrd"
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return fmt.Errorf("opening %s: %w", path, err)
	}
	disk := os.NewFile(uintptr(fd), path)
	defer disk.Close()
	return json.NewDecoder(disk).Decode(&p.config)
}

func (p *firstProcess) prepareFolders() error {
	unix.Umask(0o022)
	for _, dir := range append(p.config.Folders, homeDir) {
		if err := os.MkdirAll(dir, 0o777); err != nil {
			return err
		}
	}
	if err := os.Chdir(p.config.Dir); err != nil {
		return fmt.Errorf("the private kernel cannot enter the current folder (%w); work in one outside /dev, /proc and /sys", err)
	}
	return nil
}

func setLimits() error {
	for _, setting := range [][2]string{
		// Killing some process in silence would pass for a result.
		{"vm/panic_on_oom", "1"},
		// The usual limits are for all namespaces together, and fit only some thirty hosts that know one another.
		{"net/ipv4/neigh/default/gc_thresh2", "1000000"},
		{"net/ipv4/neigh/default/gc_thresh3", "1000000"},
		{"net/core/rmem_max", "4194304"},
		{"net/core/wmem_max", "4194304"},
	} {
		if err := os.WriteFile("/proc/sys/"+setting[0], []byte(setting[1]), 0); err != nil {
			return err
		}
	}
	return syscall.Setrlimit(unix.RLIMIT_NOFILE, &syscall.Rlimit{Cur: 1024, Max: 1 << 19})
}

// seedRandomness gives the kernel the only entropy that it gets.
func (p *firstProcess) seedRandomness() error {
	pool := struct {
		bits, bytes int32
		entropy     [sha512.Size]byte
	}{8 * sha512.Size, sha512.Size, sha512.Sum512(binary.BigEndian.AppendUint64(nil, p.config.Seed))}
	random, err := unix.Open("/dev/urandom", unix.O_WRONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(random)
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(random), unix.RNDADDENTROPY,
		uintptr(unsafe.Pointer(&pool))); errno != 0 {
		return fmt.Errorf("seeding the kernel: %w", errno)
	}
	// Programs such as ping misbehave in a machine's first second. Waiting costs nothing.
	const settled = 2 * time.Minute
	time.Sleep(settled)
	return unix.IoctlSetInt(random, unix.RNDRESEEDCRNG, 0)
}

// superviseCommand starts the command, and sends heartbeats until it has ended.
func (p *firstProcess) superviseCommand() error {
	var input [2]int
	if err := unix.Pipe2(input[:], unix.O_CLOEXEC); err != nil {
		return err
	}
	process, err := p.startCommand(input[0])
	if err != nil {
		return err
	}
	// A command that fails to read says why by itself.
	_, _ = unix.Write(input[1], p.config.Input)
	// These two calls come after the start, so that the command inherits the effect of neither.
	deviceproc.QuietRuntime()
	_ = deviceproc.TakePriority(initPriority) // Root is never refused.
	console := p.consoles[initConsole].Fd()
	watched := []unix.PollFd{{Fd: int32(process), Events: unix.POLLIN}, {Fd: int32(console), Events: unix.POLLIN}}
	// Raw calls keep the Go runtime from waking its other threads at each beat.
	for beat := byte(heartbeat); watched[0].Revents == 0; {
		period := unix.NsecToTimespec(int64(heartbeatPeriod))
		_, _, _ = unix.RawSyscall(unix.SYS_WRITE, console, uintptr(unsafe.Pointer(&beat)), 1)
		_, _, _ = unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&watched[0])), uintptr(len(watched)),
			uintptr(unsafe.Pointer(&period)), 0, 0, 0)
		if len(watched) > 1 && watched[1].Revents != 0 {
			unix.Close(input[1])
			watched = watched[:1]
		}
	}
	return nil
}

// startCommand returns a pidfd, which is readable once the command has ended. It closes the files that the command
// inherits.
func (p *firstProcess) startCommand(input int) (process int, err error) {
	null, err := os.Open(os.DevNull)
	if err != nil {
		return 0, err
	}
	stderr := p.consoles[stderrConsole]
	files := []*os.File{
		null, stderr, stderr, os.NewFile(uintptr(input), "input"),
		p.consoles[firstOutputConsole], p.consoles[secondOutputConsole],
	}
	for _, path := range p.config.Files {
		file, err := os.Open(path)
		if err != nil {
			return 0, fmt.Errorf("the private kernel can only read a file that has a name: %w", err)
		}
		files = append(files, file)
	}
	attributes := &syscall.ProcAttr{Env: p.config.Env, Sys: &syscall.SysProcAttr{
		Cloneflags: unix.CLONE_NEWNET | unix.CLONE_NEWNS | unix.CLONE_NEWPID, Setsid: true, PidFD: &process,
	}}
	for _, file := range files {
		attributes.Files = append(attributes.Files, file.Fd())
	}
	_, err = syscall.ForkExec("/proc/self/exe", p.config.Args, attributes)
	pipes.Close(files...)
	return process, err
}
