// Package guest runs one command in a private kernel, whose clock is virtual and whose randomness is seeded.
//
// The kernel's first process is this program again, which takes over in this package's init function. It gets its
// configuration as the kernel's initial RAM disk, and answers through consoles that lead to pipes. A write to one of
// those takes no virtual time, however slow its reader is. So nothing of the machine reaches the guest but its files,
// and no file is made that could be left behind.
//
// In the guest, reading the clock takes 256 ns and a failed system call 1 µs, and the time of each interrupt goes into
// the kernel's random numbers. So whatever must not change a run must not change what is done there either.
package guest

import (
	"io"
	"time"
)

// PrivateDir is a folder that only the guest has.
const PrivateDir = "/d2dlab"

// Mebibytes is an amount of memory.
type Mebibytes int

// Options is what a guest is given.
type Options struct {
	// Kernel and Preload are the paths of the kernel and of the library that every program loads first.
	Kernel, Preload string
	Seed            uint64
	Memory          Mebibytes
	// Stall is how long its clock may stand still, in real time.
	Stall time.Duration
	// Folders are made in the guest before the command starts.
	Folders []string
	// Keep takes each file that was written in the guest, by its path there, once the command has ended.
	// If it is nil, they are dropped.
	Keep func(File) error
}

// File is one that was written in the guest.
type File struct {
	Path    string
	Content io.Reader
}

// Command is this program, as the first process of new network, mount and PID namespaces. It reads Input from
// descriptor 3, which closes when it is to stop. It has two outputs at 4 and 5, and Files from 6 on.
type Command struct {
	Args, Env []string
	Input     []byte
	// Files are paths to open for reading.
	Files []string
}

// Environment is all that a program in the guest inherits. The user's own would differ between users and
// between days, and a longer PATH alone makes a command start later.
func Environment() []string {
	return []string{
		"PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin",
		"HOME=" + homeDir,
		"LANG=C.UTF-8",
		"TZ=UTC",
		// No later run would find the cached bytecode.
		"PYTHONDONTWRITEBYTECODE=1",
	}
}

const homeDir = PrivateDir + "/home"

// Failure is why a guest ended before its command did.
type Failure struct{ error }

// bootConfig is what the guest's first process reads, in JSON.
type bootConfig struct {
	Command
	Seed    uint64
	Dir     string
	Folders []string
	Preload []byte
}

// The guest's consoles, by their numbers.
const (
	kernelConsole = iota
	firstOutputConsole
	secondOutputConsole
	stderrConsole
	// The first process sends its reports on this one. Any input there asks the command to stop.
	initConsole
	consoles
)

// The reports of the first process. An archive of the written files follows commandEnded, and a message initFailed.
const (
	heartbeat    = '.'
	commandEnded = 'x'
	initFailed   = '!'
)

// heartbeatPeriod is in virtual time. The guest has stalled if no heartbeat comes within [Options.Stall] of real time.
const heartbeatPeriod = 200 * time.Millisecond

// These are real-time priorities, of which the higher runs first. The harness is above d2dlab's own devices, so that
// it has forwarded one's broadcast before the next device can start.
const (
	HarnessPriority = 2
	initPriority    = 3
)

// initRole is the value of the role's variable for the first process.
const initRole = "guest"
