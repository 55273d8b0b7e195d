package study

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

func simulate(t *testing.T, settings ...string) *results.Summary {
	t.Helper()
	s, err := scenarios.Load("android", settings...)
	require.NoError(t, err)
	summary, err := run.Sim.Play(t.Context(), s, run.Options{Unpriced: true})
	require.NoError(t, err)
	return summary
}

// The gains are from a separate calculation with the exact laws of the links.
func TestARunThatMissesIsSetAgainstALoneDeviceThatDeliversAsLittle(t *testing.T) {
	for want, settings := range map[float64][]string{
		0.750: {}, 0.663: {"b2d.send=3"}, 0.777: {"b2d.burst=4"}, 0.776: {"b2d.burst=4", "b2d.send=5"},
		0: {"b2d.burst=8", "b2d.send=10", "d2d.allocator=none"},
	} {
		s := simulate(t, append(settings, "frames=2000")...)
		for _, gain := range []*float64{s.SharingGain, s.Groups[0].SharingGain, s.ClusterSizes[0].SharingGain} {
			assert.InDelta(t, want, *gain, 0.01, settings)
		}
	}
}

func TestALoneDeviceIsSentEnoughForLongBursts(t *testing.T) {
	for burst, want := range map[int]float64{4: 22, 8: 29, 20: 48} {
		s := simulate(t, "frames=2", "devices=1", "b2d.send=auto", fmt.Sprint("b2d.burst=", burst))
		assert.Equal(t, []float64{want, want}, []float64{s.Alone.MeanB2DSent, sentPerBlock(s)})
	}
}

func TestUncodedSharingMakesTheBestOfScarceSlotsAndOfIdleOnes(t *testing.T) {
	for want, settings := range map[float64][]string{
		4:  {"frames=50", "b2d.loss=0%", "d2d.slots=8", "d2d.allocator=central"},
		10: {"frames=400", "d2d.loss=10%"},
	} {
		s, err := scenarios.Load("android", settings...)
		require.NoError(t, err)
		c := baselineStudy{given: s, player: newPlayer(Batch{Engine: run.Sim, Seeds: 6}, 0.95, 1)}
		uncoded, err := c.playSharing(t.Context(), plainCodes(s.Model()))
		require.NoError(t, err)
		assert.Equal(t, want, *uncoded.Send)
		assert.Equal(t, "plain", uncoded.Code)
	}
}

func TestComputedSchemesPayOnlyForThoseWhoAreThere(t *testing.T) {
	const allLeave = "churn.events=[{frame: 21, leave: 1}, {frame: 21, leave: 2}, {frame: 21, leave: 3}, {frame: 21, leave: 4}]"
	for name, c := range map[string]struct {
		settings                 []string
		multicast, sharedRepeats float64
	}{
		"an empty cell": {[]string{allLeave}, 4, 3.125},
		// The weak phone needs 36 chunks for half of the time, and the other three then 16.
		"a weak phone that leaves": {
			[]string{"groups=[{name: weak, devices: [4], b2d: {loss: 60%}}]", "churn.events=[{frame: 41, leave: 4}]"},
			(36 + 16) / 7.0, 2 * 12.5 / 7,
		},
	} {
		s, err := scenarios.Load("android", append(c.settings, "frames=80")...)
		require.NoError(t, err)
		played := simulate(t, append(c.settings, "frames=80")...)
		computed, err := newComputedSchemes(s, []*results.Summary{played, played})
		require.NoError(t, err)
		assert.EqualValues(t, 2*played.DeviceFrames, computed.rows, name)
		assert.InDelta(t, c.multicast, computed.multicast(results.Scheme{}).B2DPerBlock, 1e-6, name)
		assert.InDelta(t, c.sharedRepeats, computed.sharingRetransmit(results.Scheme{}, results.Scheme{}).B2DPerBlock, 1e-6, name)
	}
}

func TestSharingWithRepeatsIsHeldToWhatTheLinksCarry(t *testing.T) {
	tunnel := baselines(t, Batch{Seeds: 2}, "frames=100", "devices=2", "b2d.trace=builtin:train", "b2d.trace_start=0s")
	assert.Nil(t, tunnel.Schemes["sharing_retransmit"].Send, "both phones are in one tunnel")
	assert.InDelta(t, tunnel.Schemes["coded"].DeliveryRatio, tunnel.Schemes["sharing_retransmit"].DeliveryRatio, 0.02)
	slow := []*linkFigures{{repeats: 10}, {repeats: 20, carries: 1}}
	assert.Equal(t, 20.0, costOfOneCopy(slow), "the link that loses nothing carries nothing")
}

func TestSharingNextToNothingGainsNextToNothing(t *testing.T) {
	s := simulate(t, "frames=2000", "b2d.burst=8", "b2d.send=10", "d2d.loss=99%")
	assert.Less(t, *s.SharingGain, 0.03)
}

func TestAPlanNamesWhatStandsInTheWay(t *testing.T) {
	assert.Contains(t, plan(t, Batch{Seeds: 3}, "frames=100", "b2d.cell=400kbit").Reason, "the cell is full")
	outage := plan(t, Batch{Seeds: 2}, "frames=20", "d2d.allocator=none", "churn.events=[{frame: 2, outage: 1, frames: 15}]")
	assert.Contains(t, outage.Reason, "at outages")
}

func TestACellThatCannotCarryOneClusterCarriesNoViewerWhoShares(t *testing.T) {
	assert.Equal(t, new(0), baselines(t, Batch{Seeds: 3}, "frames=100", "b2d.cell=300kbit").Schemes["coded"].Viewers)
}

func TestOnRandomScenariosNoneGainsNothingAndBaselinesAgreeWithPlan(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	pick := func(key string, values ...string) string { return key + "=" + values[r.IntN(len(values))] }
	for i := range 8 {
		settings := []string{
			"frames=24", "stream.chunks=4", "d2d.slots=8", "qoe.target=0.9", fmt.Sprint("seed=", r.Uint32()),
			pick("devices", "1", "2", "3"), pick("b2d.send", "4", "5", "[3, 7]", "auto"),
			pick("b2d", "{loss: 10%}", "{loss: 20%, burst: 4}", "{loss: 10%, burst: 12}", "{loss: 5%, trace: 'builtin:bus'}"),
			pick("groups", "[]", "[{name: weak, devices: [1], b2d: {loss: 40%}}]", "[{name: train, devices: [1], b2d: {trace: 'builtin:train'}}]"),
			pick("churn", "{}", "{arrivals: 0.3/s, stay: 0.9}"), pick("d2d.loss", "0", "10%"),
		}
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			t.Parallel()
			t.Log(settings)
			unshared := append([]string{"d2d.allocator=none"}, settings...)
			s := simulate(t, unshared...)
			gains := []*float64{s.SharingGain}
			for _, group := range s.Groups {
				gains = append(gains, group.SharingGain)
			}
			for _, size := range s.ClusterSizes {
				gains = append(gains, size.SharingGain)
			}
			for _, gain := range gains {
				assert.True(t, gain == nil || *gain <= 0.03)
			}

			batch := Batch{Seeds: 3, Jobs: 1}
			found, shared, alone := baselines(t, batch, settings...), plan(t, batch, settings...), plan(t, batch, unshared...)
			coded := found.Schemes["coded"]
			require.Equal(t, shared.Feasible, coded.Send != nil)
			if shared.Feasible {
				assert.Equal(t, []float64{float64(*shared.SendAtLeast), float64(*shared.Send), *shared.DeliveryRatio},
					[]float64{*coded.SendAtLeast, *coded.Send, coded.DeliveryRatio})
			}
			if alone.Feasible {
				require.NotNil(t, found.Schemes["alone"].Send)
				assert.LessOrEqual(t, *found.Schemes["alone"].Send, float64(*alone.Send)+1e-9)
				assert.NotNil(t, found.Schemes["multicast"].Send)
				assert.NotNil(t, found.Schemes["retransmit"].Send)
			}
			for name, scheme := range found.Schemes {
				if scheme.Reason != "" {
					assert.Contains(t, scheme.Reason, fmt.Sprintf("%.2f%%", 100*scheme.DeliveryRatio), name)
				}
			}
			assert.NotEmpty(t, report.OfBaselines(found).Verdict)
		})
	}
}
