package analysis

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
)

// watched is what the viewers made of some rows.
type watched struct {
	// lines are those of devices.csv, without its header.
	lines   []string
	summary results.Summary
	story   *history.Story
}

// watch takes a line for each device, with a dot for a decoded block, an x for a lost one and a space for no row.
// Each row has 3 chunks sent, 2 received and 1 shared, and its frame's number as its deficit.
func watch(t *testing.T, b *blueprint.Run, members []crowd.Member, picture ...string) (w watched) {
	t.Helper()
	var out strings.Builder
	var rows []handRow
	for i := range len(picture[0]) {
		for n, line := range picture {
			if line[i] == ' ' {
				continue
			}
			h := handRow{frame: wire.Block(i + 1), device: wire.Device(n + 1), lost: line[i] == 'x'}
			h.sent, h.received, h.shared, h.deficit = 3, 2, 1, i+1
			rows = append(rows, h)
		}
	}
	v, told, found := newViewers(&out, b.Model), newStory(b.Model, nil), &Result{Summary: &w.summary}
	feed(b, members, rows, v, told)
	require.NoError(t, v.flush())
	v.fill(found)
	told.fill(found)
	w.lines, w.story = linesOf(out.String()), found.Story
	return w
}

// linesOf leaves out a table's header.
func linesOf(table string) []string { return strings.Split(strings.TrimSpace(table), "\n")[1:] }

func TestEachDeviceWithRowsHasALineOfItsOwnSums(t *testing.T) {
	b := small(t, append(mixed, "frames=5")...)
	w := watch(t, b, crowd.Known(&b.Crowd), "xxx.x", "     ", " ..x.")
	assert.Equal(t, []string{
		"1,others,,honest,1,5,0.2,15,10,5,3,2,1.5",
		"3,edge,,honest,2,4,0.75,12,8,4,3.5,1,0.5",
	}, w.lines)
}

func TestADeviceIsNamedByItsTraceAndBehaviourButNotByTheOnlyGroup(t *testing.T) {
	b := small(t, "behaviours=[{device: 1, act: free-ride}]")
	members := crowd.Known(&b.Crowd)
	members[0].Person = 1
	b.Movement.Trace = &movement.Trace{People: []movement.Person{{ID: "Ann"}, {ID: "Lee, Bo"}}}
	w := watch(t, b, members, ".")
	assert.Equal(t, []string{`1,,"Lee, Bo",free-ride,1,1,1,3,2,1,1,0,0`}, w.lines)
	assert.Equal(t, []history.Device{
		{Count: history.Count{Blocks: 1}, Number: 1, Name: "Lee, Bo", Behaviour: "free-ride"},
	}, w.story.Devices)
}

func TestStallsAreCountedOverAllDevicesButOnlyThoseWhoStayedAreJudged(t *testing.T) {
	b := small(t, "frames=5")
	w := watch(t, b, crowd.Known(&b.Crowd), "x.x.x", "xxx  ", "....x")
	assertFigures(t, figures{
		// Thirteen rows are 6.5 seconds of watching.
		"stalls_per_minute":     5 / (6.5 / 60),
		"longest_stall_seconds": 1.5,
		"devices_judged":        2,
		"worst_delivery_ratio":  2. / 5,
		"devices_below_target":  1,
	}, w.summary)
}

func TestTheLedgerHasALineForEachLife(t *testing.T) {
	b := small(t, append(mixed, "mechanism.entry_fee=2")...)
	members := crowd.Known(&b.Crowd)
	for _, c := range []struct {
		equilibria blueprint.Equilibria
		lines      []string
	}{
		{unsolvable, []string{"1,0,honest,1,1,1,0,1,1,2", "1,1,honest,2,1,1,3,2,3,2", "2,0,free-ride,1,2,1,3,0,3,0"}},
		{nil, []string{"1,0,honest,1,1,1,0,,,", "1,1,honest,2,1,1,3,,,", "2,0,free-ride,1,2,1,3,,,"}},
	} {
		var out strings.Builder
		l := newLedger(&out, b.Model, pricingOf(b, c.equilibria))
		feed(b, members, slices.Delete(slices.Clone(fiveRows), 2, 3), l)
		require.NoError(t, l.flush())
		assert.Equal(t, c.lines, linesOf(out.String()))
	}
}
