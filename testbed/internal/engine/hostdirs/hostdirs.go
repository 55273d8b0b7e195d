// Package hostdirs gives each host its own folders for daemons to write in, above all /run. Each starts out like the
// machine's, since programs read there and daemons expect their subfolders, but without the pid files and sockets of the
// machine's own daemons.
package hostdirs

import "io/fs"

// Run is the folder that every host has to itself.
const Run = "/run"

// Plan says what to put in one of a host's own folders.
type Plan struct {
	Dir string
	// Layered puts a private layer over all of the machine's, in place of Entries. That needs real root, but no look at what
	// the machine holds today, which on the virtual clock would change the run.
	Layered bool
	// Entries has each folder before what it holds.
	Entries []Entry
}

// Entry is one file, folder or link.
type Entry struct {
	// Path is within the plan's Dir.
	Path     string
	Mode     fs.FileMode
	UID, GID int
	// Content is that of a file, or the target of a link.
	Content []byte
	Sharing Sharing
}

// Sharing is whether a host has an entry in common with the machine.
type Sharing int

const (
	// Copied is the host's own.
	Copied Sharing = iota
	// ReadOnly is for what is too large to copy for each host.
	ReadOnly
	// Shared is for what is only mounted there, such as a drive, and for a user's own folders.
	Shared
)
