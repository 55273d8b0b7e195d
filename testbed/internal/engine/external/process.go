package external

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/lifeline"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/pipes"
)

// process is a running command.
type process struct {
	ctx context.Context
	// Closing lifeline ends the command.
	questions, answers, lifeline *os.File
	lines                        *bufio.Reader
	stderr                       pipes.Tail
	// ended is closed once the command has ended, and exit then says how.
	ended chan struct{}
	exit  *os.ProcessState
	stop  func()
}

func start(ctx context.Context, command string) (*process, error) {
	var set pipes.Set
	p := &process{
		ctx: ctx, questions: set.ToChild(), answers: set.FromChild(),
		stderr: pipes.Tail{Limit: 2 << 10}, ended: make(chan struct{}),
	}
	defer pipes.Close(set.Theirs...)
	cmd := exec.Command("sh", "-c", command)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = set.Theirs[0], set.Theirs[1], &p.stderr
	// A process that it leaves behind may keep its standard error open.
	cmd.WaitDelay = 100 * time.Millisecond
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, deviceproc.RoleVariable+"=")
	})
	err := set.Err
	if err == nil {
		p.lifeline, err = lifeline.Start(cmd)
	}
	if err != nil {
		pipes.Close(p.questions, p.answers)
		return nil, err
	}
	go func() {
		_ = cmd.Wait() // Its state tells more.
		p.exit = cmd.ProcessState
		close(p.ended)
	}()
	p.lines = bufio.NewReader(p.answers)
	forget := context.AfterFunc(ctx, func() { pipes.Close(p.lifeline, p.answers) })
	p.stop = sync.OnceFunc(func() {
		forget()
		p.questions.Close()
		// The end of its input lets it finish its own files.
		p.awaitEnd(time.Second)
		lifeline.Kill(cmd)
		<-p.ended
		pipes.Close(p.lifeline, p.answers)
	})
	return p, nil
}

func (p *process) awaitEnd(timeout time.Duration) bool {
	select {
	case <-p.ended:
		return true
	case <-time.After(timeout):
		return false
	}
}

// ask returns the line that answers a question, which is valid until the next call. An error says what the command did
// wrong.
func (p *process) ask(question []byte, timeout time.Duration) ([]byte, error) {
	deadline := time.Now().Add(timeout)
	err := errors.Join(p.questions.SetDeadline(deadline), p.answers.SetDeadline(deadline))
	if err == nil {
		_, err = p.questions.Write(question)
	}
	var line []byte
	if err == nil {
		pollBriefly(p.answers)
		line, err = p.lines.ReadSlice('\n')
	}
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, fmt.Errorf("gave no answer for %v; it must end each answer with a new line, and flush its output",
			timeout)
	case errors.Is(err, bufio.ErrBufferFull):
		return nil, fmt.Errorf("answered with a line of over %d bytes", p.lines.Size())
	case err != nil && p.awaitEnd(time.Second):
		return nil, fmt.Errorf("ended before it answered (%v)", p.exit)
	case err != nil:
		return nil, errors.New("closed its standard input or output")
	case p.lines.Buffered() > 0:
		return nil, fmt.Errorf("answered with more than one line, the first being %q; all else belongs on standard error",
			textfile.Clip(strings.TrimSpace(string(line))))
	}
	return line, nil
}
