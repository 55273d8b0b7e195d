package guest

import (
	"archive/tar"
	"bufio"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"sync/atomic"
	"time"
)

// activityReader notes whether anything has been read, which shows that the guest is alive.
type activityReader struct {
	io.Reader
	seen atomic.Bool
}

func (l *activityReader) Read(p []byte) (int, error) {
	n, err := l.Reader.Read(p)
	l.seen.Store(true)
	return n, err
}

// errCutOff means that the reports ended too soon. Only the kernel's log can tell why.
var errCutOff = errors.New("the guest was cut off")

// readReports passes over the heartbeats, and keeps the files that follow them.
func readReports(reports io.Reader, o Options) error {
	in := bufio.NewReaderSize(reports, 1<<16)
	for {
		switch report, err := in.ReadByte(); {
		case err != nil:
			return errCutOff
		case report == initFailed:
			message, _ := io.ReadAll(in) // Part of it is better than none.
			return fmt.Errorf("setting up the private kernel: %s", message)
		case report == commandEnded && o.Keep == nil:
			return nil
		case report == commandEnded:
			return keepFiles(tar.NewReader(cutOffReader{in}), o)
		}
	}
}

// cutOffReader turns the end of input into errCutOff, so that an archive cut off between two files does not pass for a
// whole one.
type cutOffReader struct{ io.Reader }

func (r cutOffReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != nil {
		err = errCutOff
	}
	return n, err
}

func keepFiles(archive *tar.Reader, o Options) error {
	// Only files with holes can be longer than the memory that held them.
	room := int64(o.Memory) << 20
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		room -= header.Size
		if room < 0 {
			return fmt.Errorf("with /%s, the files that were written are past the limit of %d MiB; "+
				"have the command remove it, or raise --guest-memory", header.Name, o.Memory)
		}
		if err := o.Keep(File{"/" + header.Name, archive}); err != nil {
			return err
		}
	}
}

const stallCause = "Computing takes no virtual time, so the clock stops while a program spins, or computes for long"

// watchForStall returns once the guest has exited, or with an error once it has given no sign of life for too long.
// It counts its own ticks, so that a pause of this program or of the whole machine is no stall.
func watchForStall(activity *activityReader, limit time.Duration, stopping, exited <-chan struct{}, warnings io.Writer) error {
	const tick, afterStop = 100 * time.Millisecond, 3 * time.Second
	warnAfter := min(max(limit/6, 10*time.Second), limit/2)
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	var silence time.Duration
	warned := false
	for silence < limit {
		select {
		case <-exited:
			return nil
		case <-stopping:
			stopping, limit, warned = nil, min(limit, afterStop), true
		case <-ticker.C:
			silence += tick
		}
		if activity.seen.Swap(false) {
			silence = 0
		}
		if !warned && silence >= warnAfter {
			warned = true
			fmt.Fprintf(warnings, "warning: the virtual clock has hardly moved for %v, and the run ends if that lasts %v. %s.\n",
				silence, limit, stallCause)
		}
	}
	return fmt.Errorf("the virtual clock stood still for %v. %s. "+
		"Have it sleep or block while it waits, or give it longer with --max-stall", limit, stallCause)
}

var panicLine = regexp.MustCompile(`Kernel panic - not syncing: (.*)`)

// diagnose tells from a kernel's log, and from how its process ended, why it did so too soon.
func diagnose(log, ending string, memory Mebibytes) error {
	var cause string
	if found := panicLine.FindStringSubmatch(log); found != nil {
		cause = strings.TrimSpace(found[1])
	}
	switch {
	case strings.Contains(cause, "Out of memory"), strings.Contains(cause, "deadlocked on memory"):
		return fmt.Errorf("the private kernel ran out of its %d MiB of memory, which also holds the files that are written; "+
			"give it more with --guest-memory", memory)
	case strings.Contains(log, "Bus error"), strings.Contains(cause, "signal 7"):
		return errors.New("the machine ran out of room for the private kernel's memory; " +
			"make room in /dev/shm, or name a folder that has some in TMPDIR")
	case strings.Contains(cause, "Requested init"):
		return errors.New("the private kernel cannot start this program, whose file has gone or is not yours to read; " +
			"run it again")
	case cause != "":
		return fmt.Errorf("the private kernel panicked: %s", cause)
	}
	const linesShown = 5
	lines := strings.Split(strings.TrimSpace(log), "\n")
	return fmt.Errorf("the private kernel ended too soon (%s). Its log ends:\n  %s",
		ending, strings.Join(lines[max(len(lines)-linesShown, 0):], "\n  "))
}
