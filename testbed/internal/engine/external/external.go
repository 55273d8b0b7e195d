// Package external plays an allocator that is a command in any language. Each question is a line of JSON on
// the command's standard input, and each answer a line on its standard output.
package external

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/registry"
)

// How long a command may take for its first answer, which includes its start, and for each later one.
var startTimeout, answerTimeout = 30 * time.Second, 5 * time.Second

// Session is the allocator of one run, whatever its kind. It is safe for many goroutines.
type Session struct {
	// Allocator is nil for one that does not contend.
	Allocator node.Allocator
	name      string

	// The rest is for a command. process is nil for an allocator in Go.
	lock    sync.Mutex
	process *process
	err     error
	asked   int
	// earlier is a question that will be asked again, with the answer that it first got.
	earlier                    exchange
	inconsistent, waitsTooLong string
}

type exchange struct {
	question []byte
	answer   answer
}

// Open starts an allocator's command, unless that is empty. It asks a first question, so that a broken command fails at
// once and a slow start does not hold up a device. The command ends with ctx.
func Open(ctx context.Context, name, command string, first node.View) (*Session, error) {
	s := &Session{name: name}
	if command == "" {
		s.Allocator, _ = registry.Lookup(name)
		return s, nil
	}
	var err error
	if s.process, err = start(ctx, command); err != nil {
		return nil, fmt.Errorf("starting the allocator %s: %w", name, err)
	}
	s.Allocator = commandAllocator{s}
	s.earlier.question = encode(&first)
	s.earlier.answer = s.askCommand(s.earlier.question, startTimeout)
	if s.err != nil {
		return nil, s.err
	}
	return s, nil
}

// Err is the command's failure, if it has failed. From then on every device sits out, so the run must end.
func (s *Session) Err() error {
	s.lock.Lock()
	defer s.lock.Unlock()
	return s.err
}

// Close ends the command and all that it has started, and returns the warnings about its answers.
func (s *Session) Close() (warnings []string) {
	if s.process != nil {
		s.process.stop()
	}
	return slices.DeleteFunc([]string{s.inconsistent, s.waitsTooLong}, func(warning string) bool { return warning == "" })
}

// commandAllocator is an allocator that asks the session's command.
type commandAllocator struct{ *Session }

func (a commandAllocator) Backoff(v node.View) (time.Duration, bool) {
	question := encode(&v)
	a.lock.Lock()
	defer a.lock.Unlock()
	got := a.askCommand(question, answerTimeout)
	longest := max(v.Windows[0].Max, v.Windows[1].Max, v.Windows[2].Max)
	if got.wait > longest && a.waitsTooLong == "" {
		a.waitsTooLong = fmt.Sprintf("the allocator %s asked for a wait of %v, which was cut to the latest window's "+
			"end at %v; waits are in seconds, and d2d.windows can allow longer ones", a.name, got.wait, longest)
	}
	a.checkRepeatable(exchange{question, got})
	return got.wait, got.contends
}

// checkRepeatable now and then repeats an earlier question, and notes if the answer has changed.
func (s *Session) checkRepeatable(latest exchange) {
	// A short run is checked closely, and a long one at little cost.
	const closely, thenEvery = 100, 50
	s.asked++
	if s.inconsistent != "" || s.asked > closely && s.asked%thenEvery != 0 {
		return
	}
	if again := s.askCommand(s.earlier.question, answerTimeout); again != s.earlier.answer && s.err == nil {
		s.inconsistent = fmt.Sprintf("the allocator %s answered one question in two ways (%v, then %v), so the run will not "+
			"repeat; it must keep no state, and use only the field random for chance", s.name, s.earlier.answer, again)
	}
	s.earlier = latest
}

// askCommand asks one question. If the command fails, or has failed before, the answer is not to contend.
func (s *Session) askCommand(question []byte, timeout time.Duration) answer {
	if s.err != nil {
		return answer{}
	}
	line, err := s.process.ask(question, timeout)
	var got answer
	if err == nil {
		got, err = decode(line)
	}
	if err != nil {
		s.err = s.failure(err, question)
	}
	return got
}

func (s *Session) failure(cause error, question []byte) error {
	s.process.stop()
	if err := s.process.ctx.Err(); err != nil {
		return err
	}
	said := "It printed nothing on its standard error."
	if tail := textfile.LastLines(s.process.stderr.String()); tail != "" {
		said = "Its standard error ends:\n  " + strings.ReplaceAll(tail, "\n", "\n  ")
	}
	return fmt.Errorf("the allocator %s %w.\nIts last question was: %s%s", s.name, cause, question, said)
}
