package testbed_test

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed"
)

func randomScenario(t *testing.T, r *rand.Rand) *scenarios.Scenario {
	t.Helper()
	pick := func(key string, values ...string) string { return key + "=" + values[r.IntN(len(values))] }
	return load(t, "churn", relay, "frames=12", "clusters=2", fmt.Sprint("seed=", r.Uint64()), "churn.stay=0.9",
		pick("devices", "2", "4", "6"), pick("churn.mobility", "none", "shuffle"), pick("capture", "headers", "full"),
		pick("stream.chunk_bytes", "1", "1500", "60000"), pick("b2d.send", "[3,4,5]", "[0,2,12]", "40"),
		pick("b2d", "{}", "{loss: 30%, burst: 3}",
			"{loss: 10%, delay: 450ms, jitter: 200ms}", "{loss: 20%, delay: 100ms, rate: 100kbit}",
			"{loss: 20%, delay: 300ms, jitter: 250ms, rate: 20mbit}"),
		pick("d2d.allocator", "central", "backoff", "ordered", "seated", "slack", "random"),
		pick("d2d.countdown", "restart", "freeze"),
		pick("d2d.slots", "3", "8", "18"), pick("d2d.loss", "0", "25%"), pick("d2d.recode", "false", "true"),
		pick("d2d.collision_window", "0", "100us"), pick("mechanism.rule", "paper", "pivot", "observed"),
		pick("qoe.deficit_cap", "none", "6"), pick("stream.code", "rlc", "rlc", "binary", "none", "plain"),
		pick("behaviours", "[]", "[{device: 1, act: free-ride}, {device: 2, act: hide-chunks, by: 1}]",
			"[{device: 1, act: stay-silent}, {device: 3, act: misreport-deficit, by: 4}]",
			"[{device: 1, act: claim-chunks, by: 2}, {device: 2, act: never-give-up}]"),
		pick("churn.events", "[]",
			"[{frame: 1, join: 2}, {frame: 2, join: 1}, {frame: 1, kill: 1}, {frame: 1, outage: 2, frames: 3}, {frame: 12, kill: 4}, {frame: 12, join: 1}]",
			"[{frame: 3, leave: 1}, {frame: 3, move: 2, to: 2}, {frame: 6, outage: 3, frames: 99}, {frame: 8, join: 1}, {frame: 9, move: 4, to: 1}]",
			"[{frame: 2, leave: 1}, {frame: 2, leave: 2}, {frame: 3, kill: 3}, {frame: 4, leave: 4}, {frame: 11, join: 2}]"),
		pick("b2d.cell", "none", "1mbit", "20mbit"), pick("b2d.queue", "1000", "3"),
	)
}

func assertEnginesAgree(t *testing.T, s *scenarios.Scenario, inProcess bool) {
	t.Helper()
	require.Equal(t, figures(simulate(t, s)), figures(emulate(t, s, testbed.Options{InProcess: inProcess})), string(s.YAML()))
}

func TestSimAndLockstepAgreeOnRandomScenarios(t *testing.T) {
	t.Parallel()
	r := rand.New(rand.NewPCG(1, 2))
	for i := range 20 {
		// Processes cost far more than goroutines, and run the same nodes.
		assertEnginesAgree(t, randomScenario(t, r), i%4 != 0)
	}
}

// It runs alone, so that its load falls on no other test of this package.
func TestSimAndLockstepAgreeWithAllCoresBusy(t *testing.T) {
	var stop atomic.Bool
	defer stop.Store(true)
	for range 2 {
		go func() {
			for !stop.Load() {
				continue
			}
		}()
	}
	s := load(t, "demo", relay, "frames=35", "d2d.loss=10%", "d2d.collision_window=100us", allEvents)
	assertEnginesAgree(t, s, false)
	assertEnginesAgree(t, s, true)
}

func TestAllFiveEventsGiveOneDigestAndOneCapture(t *testing.T) {
	t.Parallel()
	s := load(t, "demo", relay, "frames=40", allEvents)
	dirs := []string{t.TempDir(), t.TempDir()}
	for _, dir := range dirs {
		assert.Equal(t, simulate(t, s).Digest, emulate(t, s, testbed.Options{Dir: dir}).Digest)
	}
	assert.True(t, bytes.Equal(testkit.ReadFile(t, dirs[0]+"/capture.pcapng"),
		testkit.ReadFile(t, dirs[1]+"/capture.pcapng")))
	assert.Equal(t, simulate(t, s).Digest, simulate(t, load(t, dirs[0])).Digest, "the saved scenario repeats the run")
}

func TestLargeClustersAndBlocksFitTheSocketBuffers(t *testing.T) {
	t.Parallel()
	s := load(t, "paper", relay, "frames=1", "devices=40", "stream.chunks=128",
		"stream.chunk_bytes=30000", "b2d.send=[3,9]", "d2d.slots=140")
	summary := emulate(t, s, testbed.Options{})
	assert.Equal(t, 1., summary.DeliveryRatio)
	assert.Equal(t, simulate(t, s).Digest, summary.Digest)
}

func TestAFileComesOutByteForByteAtEveryDevice(t *testing.T) {
	t.Parallel()
	content := make([]byte, 1_000_123)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	source := filepath.Join(t.TempDir(), "song.mp3")
	require.NoError(t, os.WriteFile(source, content, 0o600))
	for allocator, want := range map[string][]byte{"backoff": content, "none": {}} {
		dir := t.TempDir()
		s := load(t, "android", "b2d.loss=0", "stream.source="+source, "d2d.allocator="+allocator)
		summary := emulate(t, s, testbed.Options{Dir: dir, Playout: true})
		assert.Equal(t, 67, summary.Frames)
		assert.EqualValues(t, 4*4*67, summary.B2DReceived, "nobody could decode alone")
		for device := 1; device <= 4; device++ {
			assert.True(t, bytes.Equal(want, testkit.ReadFile(t, fmt.Sprint(dir, "/playout/device-", device))), allocator)
		}
	}

	require.NoError(t, os.WriteFile(source, content[:20000], 0o600))
	dir := t.TempDir()
	emulate(t, load(t, "android", "b2d.loss=0", "stream.source="+source, "frames=5"),
		testbed.Options{Dir: dir, Playout: true})
	assert.True(t, bytes.Equal(bytes.Repeat(content[:20000], 3)[:55000], testkit.ReadFile(t, dir+"/playout/device-1")),
		"a short file loops")
}

func TestBlocksThatDifferFromTheSourceFailTheRun(t *testing.T) {
	t.Parallel()
	source := filepath.Join(t.TempDir(), "changing")
	require.NoError(t, os.WriteFile(source, make([]byte, 15000), 0o600))
	file, err := os.OpenFile(source, os.O_WRONLY, 0)
	require.NoError(t, err)
	defer file.Close()
	summary, err := tryEmulating(t, load(t, "android", "stream.source="+source, "frames=100"),
		testbed.Options{Progress: func(done, _ int) {
			_, err := file.WriteAt([]byte{byte(done)}, 0)
			assert.NoError(t, err)
		}})
	require.ErrorIs(t, err, testbed.ErrUntrusted)
	assert.Positive(t, summary.CorruptBlocks)
}

func TestACancelledRunLeavesAValidPartialResult(t *testing.T) {
	t.Parallel()
	emulate(t, load(t, "demo", "frames=1"), testbed.Options{})
	for name, play := range map[string]func(context.Context, *scenarios.Scenario,
		testbed.Options) (*results.Summary, error){
		"run": testbed.Run, "sim": testbed.Simulate,
	} {
		ctx, cancel := context.WithCancel(t.Context())
		dir := t.TempDir()
		summary, err := play(ctx, load(t, "paper", relay, "frames=1000000"),
			testbed.Options{Dir: dir, Progress: func(done, _ int) {
				if done == 20 {
					cancel()
				}
			}})
		cancel()
		require.ErrorIs(t, err, context.Canceled, name)
		saved, err := results.Read(dir)
		require.NoError(t, err)
		assert.Equal(t, summary, saved)
		assert.False(t, saved.Complete)
		assert.True(t, saved.Fidelity.OK)
		assert.Len(t, testkit.ReadCSV(t, dir+"/frames.csv"), 4*saved.Frames)
		assert.Equal(t, simulate(t, load(t, "paper", fmt.Sprint("frames=", saved.Frames))).Digest, saved.Digest)
	}
}

// sleeper is a user's allocator that takes its time, both to start and to answer.
type sleeper struct{}

func (sleeper) Backoff(v node.View) (time.Duration, bool) {
	time.Sleep(time.Millisecond)
	return v.Window().At(v.Random), true
}

func init() {
	if os.Getenv("D2DLAB_TEST_SLEEPER") != "" {
		time.Sleep(10 * time.Millisecond)
	}
	testbed.RegisterAllocator("mylab/sleeper", sleeper{})
}

// With a long timer slack on its threads, a device that sleeps would be taken to hang.
func TestAUsersCodeMaySleep(t *testing.T) {
	t.Setenv("D2DLAB_TEST_SLEEPER", "1")
	s := load(t, "android", relay, "frames=3", "d2d.allocator=mylab/sleeper")
	assert.Equal(t, simulate(t, s).Digest, emulate(t, s, testbed.Options{}).Digest)
}
