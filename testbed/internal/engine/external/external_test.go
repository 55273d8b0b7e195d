//go:build linux

package external

import (
	"context"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/node"
)

const ms = time.Millisecond

var view = node.View{
	Phase: node.Spare, Windows: [3]node.Window{{Min: ms, Max: 5 * ms}, {Min: ms, Max: 15 * ms}, {Min: 5 * ms, Max: 15 * ms}},
	Deficit: 1.9, DeficitStep: 0.05, Heard: []float64{0.5}, Rank: 5, Chunks: 10, Unsent: 3, SlotsLeft: 7, Random: 0.73,
	Seat: 2, Devices: 4, Slots: 8,
}

func TestAQuestionHasEveryFieldOfAViewInSeconds(t *testing.T) {
	assert.JSONEq(t, `{"phase": 2, "windows": [[0.001, 0.005], [0.001, 0.015], [0.005, 0.015]], "deficit": 1.9,
		"deficit_step": 0.05, "heard": [0.5], "rank": 5, "chunks": 10, "unsent": 3, "slots_left": 7, "random": 0.73,
		"seat": 2, "devices": 4, "slots": 8}`, string(encode(&view)))
	assert.Contains(t, string(encode(&node.View{})), `"heard":[]`)
	assert.Equal(t, reflect.TypeFor[node.View]().NumField(), reflect.TypeFor[question]().NumField())
}

func TestAnswers(t *testing.T) {
	for line, want := range map[string]answer{
		`{"wait": 0.0112}`: {11_200_000, true}, `{"wait": 1.6e-9, "why": 1}` + "\r\n": {2, true}, `{"wait": 0}`: {0, true},
		`{"wait": null}`: {}, `{"wait": 1e300}`: {time.Hour, true},
	} {
		got, err := decode([]byte(line))
		require.NoError(t, err, line)
		assert.Equal(t, want, got, line)
	}
	for _, line := range []string{"", "0.1", "null", "{}", `{"wait": "0.1"}`, `{"wait": -1}`, `{"wait": NaN}`, `{"wait": true}`} {
		_, err := decode([]byte(line))
		assert.Error(t, err, line)
	}
}

func FuzzAnswers(f *testing.F) {
	f.Add([]byte(`{"wait": 0.0112}`))
	f.Fuzz(func(t *testing.T, line []byte) {
		got, _ := decode(line)
		require.True(t, got.wait >= 0 && got.wait <= time.Hour)
	})
}

func open(ctx context.Context, t *testing.T, command string) *Session {
	t.Helper()
	s, err := Open(ctx, "me/mine", command, view)
	require.NoError(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

const answerOnce = `read -r _; echo '{"wait": 0}'; read -r _; `

func TestAFailureTellsOfTheLastQuestionAndOfStandardError(t *testing.T) {
	defer func(usual time.Duration) { answerTimeout = usual }(answerTimeout)
	answerTimeout = 500 * ms
	for command, want := range map[string]string{
		"exit 7":                              "ended before it answered (exit status 7)",
		"sleep 100":                           "gave no answer",
		`printf '{"wait": 0}'; sleep 100`:     "gave no answer",
		"echo hello":                          `answered "hello"`,
		`printf '{"wait": 0}\n{"wait": 0}\n'`: "more than one line",
		"head -c 9999 /dev/zero":              "a line of over",
	} {
		s := open(t.Context(), t, answerOnce+`printf 'oh \033dear\n' >&2; `+command)
		_, contends := s.Allocator.Backoff(view)
		assert.False(t, contends)
		require.ErrorContains(t, s.Err(), want)
		require.ErrorContains(t, s.Err(), `"random":0.73`)
		require.ErrorContains(t, s.Err(), "oh dear")
	}
}

func TestNoProcessIsLeft(t *testing.T) {
	for how, end := range map[string]func(*Session, context.CancelFunc){
		"closed":    func(s *Session, _ context.CancelFunc) { s.Close() },
		"cancelled": func(_ *Session, cancel context.CancelFunc) { cancel() },
		"killed":    func(s *Session, _ context.CancelFunc) { s.process.lifeline.Close() },
	} {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		file := filepath.Join(t.TempDir(), "pid")
		s := open(ctx, t, "trap '' TERM; sleep 100 & echo $! > "+file+"; "+answerOnce+"wait")
		pid, err := os.ReadFile(file)
		require.NoError(t, err)
		running := func() bool {
			arguments, _ := os.ReadFile("/proc/" + strings.TrimSpace(string(pid)) + "/cmdline")
			return len(arguments) > 0
		}
		require.Eventually(t, running, time.Minute, ms)
		end(s, cancel)
		require.Eventually(t, func() bool { return !running() }, time.Minute, ms, how)
	}
}

func TestOnlyAnAllocatorThatWaversOrWaitsTooLongIsDoubted(t *testing.T) {
	for wait, want := range map[string]string{"0.001": "^$", "$((n / 150))e-3": "in two ways", "11": "waits are in seconds"} {
		s := open(t.Context(), t, `n=0; while read -r _; do n=$((n + 1)); echo "{\"wait\": `+wait+`}"; done`)
		for range 300 {
			s.Allocator.Backoff(view)
		}
		require.NoError(t, s.Err())
		assert.Regexp(t, want, strings.Join(s.Close(), ""))
	}
}
