package pipes

import (
	"os"

	"golang.org/x/sys/unix"
)

// Deepen gives a pipe a large buffer, so that a slow reader does not hold up the writer and the two wake each other
// less often. It is only for speed, so it may fail.
func Deepen(pipe *os.File) { _, _ = unix.FcntlInt(pipe.Fd(), unix.F_SETPIPE_SZ, 1<<20) }
