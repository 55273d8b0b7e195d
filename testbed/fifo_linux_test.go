package testbed_test

import (
	"context"
	"fmt"
	"os"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed"
)

func fifo(t *testing.T) string {
	t.Helper()
	path := t.TempDir() + "/fifo"
	require.NoError(t, syscall.Mkfifo(path, 0o600))
	return path
}

func TestEachRunOnANamedPipeStreamsItsOwnBytes(t *testing.T) {
	t.Parallel()
	path := fifo(t)
	settings := []string{"stream.source=" + path, "b2d={send: 5, loss: 0}"}
	reused := load(t, "android", append(settings, "frames=1")...)
	for i, scenario := range []func() *scenarios.Scenario{
		func() *scenarios.Scenario { return reused },
		func() *scenarios.Scenario { return reused },
		func() *scenarios.Scenario { return load(t, "android", settings...) },
		func() *scenarios.Scenario { return load(t, "android", settings...) },
	} {
		sent, dir := fmt.Append(nil, "stream number ", i), t.TempDir()
		go func() { assert.NoError(t, os.WriteFile(path, sent, 0)) }()
		emulate(t, scenario(), testbed.Options{Dir: dir, Playout: true})
		assert.Equal(t, string(sent), string(testkit.ReadFile(t, dir+"/playout/device-1")))
	}
}

func TestARunOnAnIdlePipeEndsWithItsContextAndHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	ended := make(chan error)
	for _, clock := range []string{"clock=lockstep", "clock=real"} {
		idle := load(t, "android", "frames=1", "stream.source="+fifo(t), clock)
		go func() {
			_, err := testbed.Run(ctx, idle, testbed.Options{})
			ended <- err
		}()
	}
	busy := fifo(t)
	go func() { assert.NoError(t, os.WriteFile(busy, []byte("a stream"), 0)) }()
	emulate(t, load(t, "android", "frames=1", "stream.source="+busy), testbed.Options{})
	cancel()
	assert.ErrorIs(t, <-ended, context.Canceled)
	assert.ErrorIs(t, <-ended, context.Canceled)
}
