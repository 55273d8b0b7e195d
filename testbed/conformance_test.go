package testbed_test

import (
	"bytes"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed"
)

// backEnd is netem in the guest, and the relay everywhere else.
func backEnd() string {
	if testkit.InGuest() {
		return "b2d.link=netem"
	}
	return relay
}

// sighting is one packet at one tap.
type sighting struct {
	wire.Packet
	place wire.Place
	at    time.Duration
}

type sightings []sighting

func (s *sightings) Observe(tap wire.Tap, at time.Duration, p *wire.Packet) {
	seen := sighting{*p, tap.Place, at}
	seen.Coded.Coefficients = slices.Clone(p.Coded.Coefficients)
	*s = append(*s, seen)
}
func (s *sightings) Stray()     {}
func (s *sightings) Err() error { return nil }

func readCapture(t *testing.T, dir string) (seen sightings) {
	t.Helper()
	_, err := capture.Read(bytes.NewReader(testkit.ReadFile(t, dir+"/capture.pcapng")), &seen)
	require.NoError(t, err)
	return seen
}

// transit sends chunks down B2D links, and gives the milliseconds that each
// took, in the order of sending. A lost chunk takes forever.
//
//	server ── uplink ── netem or relay ── b2d-N ── device N
func transit(t *testing.T, overrides ...string) []float64 {
	t.Helper()
	dir := t.TempDir()
	emulate(t, load(t, "android", append([]string{
		backEnd(), "devices=4", "d2d.allocator=none", "churn.stay=1", "stream.chunk_bytes=154",
		"frames=1", "b2d.loss=0", "b2d.send=250",
	}, overrides...)...), testbed.Options{Dir: dir})
	type chunk struct {
		device wire.Device
		block  wire.Block
		number uint16
	}
	var took []float64
	index, sent := map[chunk]int{}, map[chunk]time.Duration{}
	for _, s := range readCapture(t, dir) {
		switch id := (chunk{s.Device, s.Block, s.Slot}); {
		case s.Kind != wire.B2DChunk:
		case s.place == wire.Uplink:
			index[id], sent[id], took = len(took), s.at, append(took, math.Inf(1))
		default:
			took[index[id]] = float64(s.at-sent[id]) / float64(time.Millisecond)
		}
	}
	return took
}

func lossAndBurst(took []float64) (loss, burst float64) {
	var lost, runs float64
	for i, ms := range took {
		if math.IsInf(ms, 1) {
			if lost++; i == 0 || !math.IsInf(took[i-1], 1) {
				runs++
			}
		}
	}
	return lost / float64(len(took)), lost / runs
}

// The cases mostly wait, and run side by side. In the guest they run in turn, since there they have upper bounds on the real clock.
func TestLinksConform(t *testing.T) {
	for _, clock := range []string{"clock=lockstep", "clock=real"} {
		check := func(name string, test func(*testing.T)) {
			t.Run(clock+"/"+name, func(t *testing.T) {
				if !testkit.InGuest() {
					t.Parallel()
				}
				test(t)
			})
		}
		// A busy machine can only make packets later, so there only the lower bounds hold.
		punctual := clock == "clock=lockstep" || testkit.InGuest()
		near := func(t *testing.T, want, got, tolerance float64, what string) {
			t.Helper()
			t.Logf("%s: %.3f ms, set to %.3f", what, got, want)
			assert.GreaterOrEqual(t, got, want-tolerance, what)
			if punctual {
				assert.LessOrEqual(t, got, want+tolerance, what)
			}
		}
		check("bursts", func(t *testing.T) {
			loss, burst := lossAndBurst(transit(t, clock, "frames=4", "stream.frame=1s", "devices=10", "b2d.loss=20%", "b2d.burst=4"))
			t.Logf("bursts: %.3f long at %.4f loss, set to 4 at 20%%", burst, loss)
			assert.InDelta(t, 0.2, loss, 0.04)
			assert.InDelta(t, 4, burst, 0.7)
		})
		for setting, want := range map[string]float64{"0%": 0, "0.5%": 0.005, "20%": 0.2, "100%": 1} {
			check("loss of "+setting, func(t *testing.T) {
				took := transit(t, clock, "frames=2", "stream.frame=1s", "devices=12", "b2d.loss="+setting)
				require.Len(t, took, 6000)
				loss, burst := lossAndBurst(took)
				t.Logf("loss: %.4f, set to %s", loss, setting)
				assert.InDelta(t, want, loss, binomialBound(want, 6000))
				if want == 0.2 {
					assert.InDelta(t, 1/(1-want), burst, 0.09, "independent losses")
				}
			})
		}
		check("delay", func(t *testing.T) {
			took := transit(t, clock, "b2d.delay=20ms")
			near(t, 20, slices.Min(took), 0.2, "least delay")
			near(t, 20, slices.Max(took), 0.2, "most delay")
		})
		check("jitter", func(t *testing.T) {
			took := transit(t, clock, "b2d.delay=30ms", "b2d.jitter=10ms")
			near(t, 20, slices.Min(took), 0.3, "least delay with jitter")
			near(t, 40, slices.Max(took), 0.3, "most delay with jitter")
			near(t, 30, stat.Mean(took, nil), 0.8, "mean delay with jitter")
			if punctual {
				near(t, 10/math.Sqrt(3), stat.StdDev(took, nil), 0.4, "deviation of uniform jitter")
			}
		})
		if punctual {
			check("rate", func(t *testing.T) {
				// A frame is 244 bytes, which take 1 ms at this rate. Lost ones take none.
				took := transit(t, clock, "devices=1", "b2d.rate=1952kbit", "b2d.loss=50%")
				took = slices.DeleteFunc(took, func(ms float64) bool { return math.IsInf(ms, 1) })
				near(t, float64(len(took)), slices.Max(took), 0.08*float64(len(took)), "time to drain at the rate")
			})
		}
	}
}

func TestD2DLossIsPerReceiverAndSparesAllButChunks(t *testing.T) {
	t.Parallel()
	for _, allocator := range []string{"central", "backoff"} {
		dir := t.TempDir()
		s := load(t, "android", backEnd(), "frames=60", "d2d.loss=25%", "d2d.recode=true", "d2d.allocator="+allocator)
		summary := emulate(t, s, testbed.Options{Dir: dir})
		assert.InDelta(t, 0.25, summary.Fidelity.D2DLoss, binomialBound(0.25, 3*float64(summary.D2DSent)))
		sent, arrived := map[wire.Kind]int{}, map[wire.Kind]int{}
		receivers := map[time.Duration]int{}
		for _, p := range readCapture(t, dir) {
			if p.place == wire.Medium {
				sent[p.Kind]++
			}
			if p.place == wire.D2D {
				if arrived[p.Kind]++; p.Kind == wire.D2DChunk {
					receivers[p.at]++
				}
			}
		}
		assert.Equal(t, 3*sent[wire.Carrier]+4*sent[wire.Schedule], arrived[wire.Carrier]+arrived[wire.Schedule])
		assert.Positive(t, arrived[wire.Carrier]+arrived[wire.Schedule])
		all := 0.0
		for _, n := range receivers {
			all += float64(n / 3)
		}
		assert.InDelta(t, 0.75*0.75*0.75, all/float64(summary.D2DSent), binomialBound(0.42, float64(summary.D2DSent)))
	}
}

func TestTheRealClockKeepsBackoffsAndFollowsTheScript(t *testing.T) {
	dir := t.TempDir()
	s := load(t, "android", backEnd(), "clock=real", "frames=6", "d2d.slots=9", "stream.frame=600ms",
		"clusters=2", "b2d.loss=0", "churn.mobility=shuffle",
		`churn.events=[{frame: 2, leave: 2}, {frame: 3, kill: 3}, {frame: 4, join: 1}, {frame: 5, move: 4, to: 2}, {frame: 3, outage: 1, frames: 2}]`)
	summary, simulated := emulate(t, s, testbed.Options{Dir: dir}), simulate(t, s)
	assert.Equal(t, simulated.DeviceFrames, summary.DeviceFrames)
	assert.GreaterOrEqual(t, summary.Timing.RunSeconds, 4.2)
	last, gaps := map[[2]int]sighting{}, 0
	for _, p := range readCapture(t, dir) {
		if key := [2]int{int(p.Block), int(p.Device)}; p.place == wire.Medium && p.Kind == wire.D2DChunk {
			if before, spoke := last[key]; spoke {
				gaps++
				assert.GreaterOrEqual(t, p.at-before.At, 2*time.Millisecond+p.Backoff, "airtime, then a back-off")
				assert.GreaterOrEqual(t, p.Backoff, time.Millisecond)
			}
			last[key] = p
		}
	}
	assert.Greater(t, gaps, 30)
	if testkit.InGuest() {
		assert.Equal(t, simulated.B2DReceived, summary.B2DReceived)
		assert.InDelta(t, simulated.DeliveryRatio, summary.DeliveryRatio, 0.1)
		assert.Zero(t, summary.Fidelity.OverrunFrames)
	}
}
