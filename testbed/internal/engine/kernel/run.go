package kernel

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"

	"github.com/d2dlab/d2dlab/internal/lifeline"
)

// run runs one program of the build in the work folder. It hands each line of the output to eachLine, if that is not nil.
func (b *builder) run(eachLine func(string), program string, arguments ...string) error {
	output, input, err := os.Pipe()
	if err != nil {
		return err
	}
	defer output.Close()
	command := exec.Command(program, arguments...)
	command.Dir, command.Stdout, command.Stderr = b.work, input, input
	// Variables such as CFLAGS, or those of a make that started this program, would change the kernel.
	command.Env = []string{"PATH=" + os.Getenv("PATH"), "TMPDIR=" + b.work, "LC_ALL=C"}
	line, err := lifeline.Start(command)
	input.Close()
	if err != nil {
		return err
	}
	defer line.Close()
	defer context.AfterFunc(b.ctx, func() { line.Close() })()
	const linesShown = 12
	var last []string
	for lines := bufio.NewScanner(output); lines.Scan(); {
		last = append(last[max(len(last)-linesShown+1, 0):], lines.Text())
		if eachLine != nil {
			eachLine(lines.Text())
		}
	}
	if err := command.Wait(); err != nil {
		return fmt.Errorf("building the kernel: %s failed (%w). Its output ends:\n  %s", program, err, strings.Join(last, "\n  "))
	}
	return nil
}
