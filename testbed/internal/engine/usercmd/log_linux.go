package usercmd

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"time"
)

// A log keeps the start and the end of a flood, and a summary the last of that.
const headBytes, tailBytes, shownBytes = 10 << 20, 64 << 10, 2 << 10

// keepLog copies a command's output until it ends, and returns the last of it.
// It reads on after a failed write, since the command would otherwise block.
func keepLog(file io.Writer, output io.Reader) (last string, err error) {
	var tail []byte
	total := int64(0)
	for buffer := make([]byte, tailBytes); ; {
		n, ended := output.Read(buffer)
		if room := headBytes - total; room > 0 {
			_, failed := file.Write(buffer[:min(int64(n), room)])
			err = cmp.Or(err, failed)
		} else {
			// A flood must not take the processor from the links.
			time.Sleep(time.Millisecond)
		}
		total, tail = total+int64(n), append(tail, buffer[:n]...)
		tail = tail[max(len(tail)-tailBytes, 0):]
		if ended != nil {
			break
		}
	}
	if unwritten := total - headBytes; unwritten > 0 {
		if unwritten > tailBytes {
			_, _ = fmt.Fprintf(file, "\n[d2dlab left out %d bytes]\n", unwritten-tailBytes) // The next write fails too.
		}
		_, failed := file.Write(tail[tailBytes-min(unwritten, tailBytes):])
		err = cmp.Or(err, failed)
	}
	return strings.ToValidUTF8(string(tail[max(len(tail)-shownBytes, 0):]), "\uFFFD"), err
}
