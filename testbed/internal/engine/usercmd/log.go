package usercmd

import (
	"cmp"
	"fmt"
	"io"
	"strings"
)

// A log file keeps the first headBytes and the last tailBytes of a command's output. The summary shows the last
// shownBytes.
const headBytes, tailBytes, shownBytes = 10 << 20, 64 << 10, 2 << 10

// commandLog takes a command's output. It goes on after a failed write, since the command would otherwise block.
type commandLog struct {
	file  io.Writer
	total int64
	tail  []byte
	err   error
}

func (l *commandLog) add(text []byte) {
	if room := headBytes - l.total; room > 0 {
		l.write(text[:min(int64(len(text)), room)])
	}
	l.total += int64(len(text))
	l.tail = append(l.tail, text...)
	l.tail = l.tail[max(len(l.tail)-tailBytes, 0):]
}

func (l *commandLog) write(text []byte) {
	_, failed := l.file.Write(text)
	l.err = cmp.Or(l.err, failed)
}

// flooded reports whether the output has exceeded headBytes.
func (l *commandLog) flooded() bool { return l.total > headBytes }

// finish writes the tail of an overlong output, and returns the text for the summary.
func (l *commandLog) finish() (last string, err error) {
	if unwritten := l.total - headBytes; unwritten > 0 {
		if unwritten > tailBytes {
			l.write(fmt.Appendf(nil, "\n[d2dlab left out %d bytes]\n", unwritten-tailBytes))
		}
		l.write(l.tail[tailBytes-min(unwritten, tailBytes):])
	}
	return strings.ToValidUTF8(string(l.tail[max(len(l.tail)-shownBytes, 0):]), "\uFFFD"), l.err
}
