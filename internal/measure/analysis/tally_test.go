package analysis

import (
	"encoding/json"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
)

// small is a scenario with round numbers: a block is four chunks of 1000 bytes, and a life lasts four frames.
func small(t *testing.T, overrides ...string) *blueprint.Run {
	t.Helper()
	s, err := scenarios.Parse([]byte(`
frames: 1
devices: 3
stream: {chunks: 4, chunk_bytes: 1000, frame: 500ms}
b2d: {send: 2}
d2d: {slots: 3}
qoe: {target: 0.5}
churn: {stay: 0.75, newcomer_deficit: [0, 3]}
mechanism: {rule: paper, price_per_gb: 10, worthless_deficit: 15}
`), overrides...)
	require.NoError(t, err)
	return s.Blueprint().Run()
}

// mixed makes device 2 a free rider, and puts device 3 in a group of its own.
var mixed = []string{
	"behaviours=[{device: 2, act: free-ride}]",
	"groups=[{name: edge, devices: [3], b2d: {send: 1}}]",
}

func deficitOf(b *blueprint.Run, blocks int) mechanism.Deficit {
	return mechanism.Deficit(blocks) * b.Lattice.Block
}

// figures are by their keys in JSON. Numbers are compared up to rounding.
type figures map[string]any

func assertFigures(t *testing.T, want figures, value any) {
	t.Helper()
	text, err := json.Marshal(value)
	require.NoError(t, err)
	var got figures
	require.NoError(t, json.Unmarshal(text, &got))
	for key, figure := range want {
		require.Contains(t, got, key)
		switch figure.(type) {
		case int, float64:
			assert.InDelta(t, figure, got[key], 1e-12, key)
		default:
			assert.Equal(t, figure, got[key], key)
		}
	}
}

// handRow is a row written by hand. Its deficit is in blocks.
type handRow struct {
	frame                       wire.Block
	device                      wire.Device
	life                        uint32
	size, deficit               int
	sent, received, shared      uint16
	transfer                    float64
	lost, silent, fresh, leaves bool
}

func (h handRow) in(b *blueprint.Run, members []crowd.Member) *row {
	r := &row{
		evidence:    &evidence{b2dSent: h.sent, d2dSent: h.shared, life: h.life, reported: !h.silent},
		member:      &members[h.device-1],
		frame:       h.frame,
		device:      h.device,
		size:        h.size,
		b2dReceived: int(h.received),
		decoded:     !h.lost,
		newLife:     h.fresh,
		leaves:      h.leaves,
		deficit:     deficitOf(b, h.deficit),
		transfer:    h.transfer,
		// Going alone takes eight chunks for each decoded block.
		alone: blueprint.Traffic{Sent: 6, Decoded: 0.75},
	}
	r.sums = new(sumsOf(r, b.Model))
	return r
}

// fiveRows has device 1 start a second life, and device 3 leave after a frame alone.
var fiveRows = []handRow{
	{frame: 1, device: 1, size: 2, sent: 2, received: 2, shared: 2, deficit: 0, transfer: 4, fresh: true},
	{frame: 1, device: 2, size: 2, sent: 3, received: 2, deficit: 1, fresh: true, silent: true},
	{frame: 1, device: 3, size: 1, sent: 5, received: 3, deficit: 2, lost: true, fresh: true, leaves: true},
	{frame: 2, device: 1, size: 2, sent: 2, received: 1, shared: 1, deficit: 3, transfer: 8, fresh: true, life: 1},
	{frame: 2, device: 2, size: 2, sent: 3, received: 3, deficit: 2, lost: true, silent: true},
}

// unsolvable is enough to make a tally count money, as long as the fee is given.
func unsolvable(int) (*mechanism.Solution, error) { return nil, errors.New("no equilibrium") }

func pricingOf(b *blueprint.Run, equilibria blueprint.Equilibria) *pricing {
	p, _ := newPricing(b.Model, equilibria)
	return p
}

// feed gives rows to some consumers, and then ends the devices that had any.
func feed(b *blueprint.Run, members []crowd.Member, rows []handRow, consumers ...consumer) {
	for _, c := range consumers {
		seen := make([]bool, len(members))
		for _, h := range rows {
			members[h.device-1].Slot = int32(h.device)
			r := h.in(b, members)
			r.first, seen[h.device-1] = !seen[h.device-1], true
			c.addRow(r)
		}
		for n := range members {
			if seen[n] {
				c.endDevice(&members[n], b.Measured())
			}
		}
	}
}

func tallied(b *blueprint.Run, equilibria blueprint.Equilibria, members []crowd.Member, rows []handRow) *tally {
	sum := newTally(b.Model, pricingOf(b, equilibria))
	feed(b, members, rows, sum)
	return sum
}

func summaryOf(sum *tally) *results.Summary {
	s := &results.Summary{Frames: int(sum.b.Measured()), Alone: &results.Alone{}}
	sum.fill(&Result{Summary: s})
	return s
}

func summed(b *blueprint.Run, equilibria blueprint.Equilibria, rows ...handRow) *results.Summary {
	return summaryOf(tallied(b, equilibria, crowd.Known(&b.Crowd), rows))
}

func TestTheCrowdsFiguresAreSumsAndMeansOverItsRows(t *testing.T) {
	s := summed(small(t, "frames=2", "qoe.cost=quadratic"), nil, fiveRows...)
	assertFigures(t, figures{
		"devices":        3,
		"device_frames":  5,
		"mean_devices":   5. / 2,
		"delivery_ratio": 3. / 5,
		"b2d_sent":       15,
		"b2d_received":   11,
		"d2d_sent":       3,
		"b2d_savings":    1 - 15./(5*4),
		"sharing_gain":   1 - (15./3)/8,
		"mean_deficit":   (0 + 1 + 2 + 3 + 2.) / 5,
		"mean_cost":      (0 + 1 + 4 + 9 + 4.) / 5,
		"departures":     2,
		"share_alone":    1. / 5,
		"mean_transfer":  nil,
		"viability":      nil,
	}, s)
	assert.Equal(t, &results.Alone{MeanB2DSent: 6, DeliveryRatio: 0.75}, s.Alone)
	require.Len(t, s.Behaviours, 1)
	assertFigures(t, figures{"mean_payment": nil, "net_cost": nil}, s.Behaviours[0])
}

func TestARunWithoutRowsHasZerosAndNoCohorts(t *testing.T) {
	s := summed(small(t, mixed...), unsolvable)
	assertFigures(t, figures{
		"delivery_ratio": 0,
		"b2d_savings":    0,
		"sharing_gain":   nil,
		"mean_transfer":  nil,
		"behaviours":     []any{},
		"groups":         []any{},
		"cluster_sizes":  []any{},
	}, s)
}

func TestEachCauseOfLossHasItsOwnShare(t *testing.T) {
	b := small(t)
	sum := tallied(b, nil, crowd.Known(&b.Crowd), fiveRows)
	sum.idealDecoded = 4
	sum.losses = lossCounts{
		history.Unknown:     99,
		history.Unavoidable: 5,
		history.WrongDevice: 10,
		history.Needless:    15,
		history.Collided:    20,
		history.D2DLoss:     25,
		history.ShortOfRank: 30,
		history.Killed:      35,
	}
	s := summaryOf(sum)
	assert.Equal(t, results.Losses{
		Unavoidable: 1, WrongDevice: 2, Needless: 3, Collided: 4, D2DLoss: 5, ShortOfRank: 6, Killed: 7,
	}, s.Losses)
	assert.Equal(t, (4-3.)/5, s.DeliveryGap)
}

func TestADepartureIsALeaveOrANewLifeOfADeviceSeenBefore(t *testing.T) {
	first := handRow{frame: 1, device: 1, fresh: true}
	for name, c := range map[string]struct {
		rows       []handRow
		departures int64
	}{
		"a life that goes on":      {[]handRow{first, {frame: 2, device: 1}}, 0},
		"a new life":               {[]handRow{first, {frame: 2, device: 1, life: 1, fresh: true}}, 1},
		"a new life that leaves":   {[]handRow{first, {frame: 2, device: 1, life: 1, fresh: true, leaves: true}}, 2},
		"a life after the warm-up": {[]handRow{{frame: 9, device: 1, life: 3, fresh: true}}, 0},
	} {
		assert.Equal(t, c.departures, summed(small(t), nil, c.rows...).Departures, name)
	}
}

func TestBehavioursGroupsAndSizesEachSumTheirOwnRows(t *testing.T) {
	s := summed(small(t, append(mixed, "mechanism.entry_fee=2")...), unsolvable, fiveRows...)

	// The paper's rule pays a quarter of a transfer in each frame. Honest devices begin three lives, at 2 each.
	require.Len(t, s.Behaviours, 2)
	assertFigures(t, figures{
		"behaviour":      "honest",
		"devices":        2,
		"device_frames":  3,
		"delivery_ratio": 2. / 3,
		"mean_cost":      5. / 3,
		"mean_payment":   12. / 4 / 3,
		"net_cost":       (5 + 3*2 - 12./4) / 3,
	}, s.Behaviours[0])
	assertFigures(t, figures{"behaviour": "free-ride", "mean_payment": 0, "net_cost": 3. / 2}, s.Behaviours[1])

	require.Len(t, s.Groups, 2)
	assertFigures(t, figures{
		"group":             "others",
		"devices":           2,
		"device_frames":     4,
		"delivery_ratio":    3. / 4,
		"b2d_savings":       1 - 10./(4*4),
		"sharing_gain":      1 - (10./3)/8,
		"mean_b2d_sent":     10. / 4,
		"mean_b2d_received": 8. / 4,
		"mean_d2d_sent":     3. / 4,
		"mean_cost":         6. / 4,
		"mean_payment":      12. / 4 / 4,
		"net_cost":          (6 + 2*2 - 12./4) / 4,
	}, s.Groups[0])
	assertFigures(t, figures{"group": "edge", "b2d_savings": 1 - 5./4, "sharing_gain": nil}, s.Groups[1])

	require.Len(t, s.ClusterSizes, 2)
	assertFigures(t, figures{"size": 1, "device_frames": 1, "share": 1. / 5, "delivery_ratio": 0}, s.ClusterSizes[0])
	assertFigures(t, figures{
		"size":           2,
		"share":          4. / 5,
		"delivery_ratio": 3. / 4,
		"b2d_savings":    1 - 10./(4*4),
		"sharing_gain":   1 - (10./3)/8,
	}, s.ClusterSizes[1])
}

func TestDevicesWithOneBehaviourShareACohort(t *testing.T) {
	b := small(t, "behaviours=[{device: 1, act: free-ride}, {device: 3, act: free-ride}]")
	s := summed(b, nil, fiveRows...)
	require.Len(t, s.Behaviours, 2)
	assertFigures(t, figures{"behaviour": "free-ride", "devices": 2, "device_frames": 3}, s.Behaviours[1])
}

func TestTransfersAndViabilityAreForALifetime(t *testing.T) {
	// The paper's transfer is already the size of a lifetime. Another rule's is paid in each of four frames.
	for rule, transfer := range map[string]float64{"paper": 12. / 5, "pivot": 4 * 12. / 5} {
		s := summed(small(t, "mechanism.rule="+rule, "mechanism.entry_fee=2"), unsolvable, fiveRows...)
		assertFigures(t, figures{"mean_transfer": transfer}, s)
		// Alone, a frame's 6000 bytes cost 0.006 cents. Sharing sends half as many.
		assertFigures(t, figures{
			"b2d_only_cents": 4 * 0.006,
			"saved_cents":    4 * 0.003,
			"entry_fee":      2,
			"subsidy_cents":  (transfer - 2) * 0.003 / 15,
		}, s.Viability)
	}
}

func TestSavingIsViableOnlyIfTheCrowdTheHonestAndEachGroupMeetTheTarget(t *testing.T) {
	for name, c := range map[string]struct {
		// blocks has an x for each that the honest device, the free rider and the one at the edge lose.
		blocks [3]string
		sent   uint16
		viable bool
	}{
		"all just meet it":         {[3]string{".x", ".x", ".x"}, 3, true},
		"a cheat alone may miss":   {[3]string{"..", "xx", ".."}, 3, true},
		"a group may be empty":     {[3]string{"..", "..", ""}, 3, true},
		"one group misses":         {[3]string{"..", "..", "xx"}, 3, false},
		"the honest miss":          {[3]string{"xx", "..", ".x"}, 3, false},
		"served, but nothing left": {[3]string{"..", "..", ".."}, 6, false},
	} {
		var rows []handRow
		for n, blocks := range c.blocks {
			for _, block := range blocks {
				rows = append(rows, handRow{device: wire.Device(n + 1), sent: c.sent, lost: block == 'x'})
			}
		}
		assert.Equal(t, c.viable, summed(small(t, mixed...), unsolvable, rows...).Viability.Viable, name)
	}
}

func TestDevicesOnTrialAreChargedTheFeesToBeExpected(t *testing.T) {
	rows := []handRow{
		{frame: 1, device: 1, fresh: true},
		{frame: 2, device: 1},
		{frame: 3, device: 1},
		{frame: 4, device: 1, silent: true},
	}
	// Each of three reports stands for a quarter of a life. In a recording, the first stands for a whole one.
	for trace, entries := range map[*movement.Trace]float64{nil: 0.75, {}: 1.5} {
		b := small(t, "mechanism.entry_fee=8")
		members := crowd.Known(&b.Crowd)
		members[0].Label = 1
		b.Movement.Trace = trace
		s := summaryOf(tallied(b, unsolvable, members, rows))
		require.Len(t, s.Behaviours, 1)
		assertFigures(t, figures{"behaviour": blueprint.TrialLabel, "net_cost": entries * 8 / 4}, s.Behaviours[0])
	}
}
