package report

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/results"
)

func printed(t *testing.T, s *Sheet) string {
	t.Helper()
	var text strings.Builder
	require.NoError(t, s.Print(&text))
	return text.String()
}

func runWithGroups(settled bool) *results.Summary {
	return &results.Summary{
		Complete: true, Fidelity: results.Fidelity{OK: true}, Digest: "0123456789abcdef", Settled: &settled,
		Target: 0.9, DeliveryRatio: 0.96, SharingGain: new(0.7), MeanTransfer: new(50.0), Viability: &mechanism.Viability{},
		PricingNote:   "Transfers are estimates.",
		DevicesJudged: 4, WorstDeliveryRatio: new(0.91), DevicesBelowTarget: new(0), WorstDevice: new(3),
		Groups: []results.Group{
			{Group: "others", DeliveryRatio: 0.97, MeanCost: 1, MeanPayment: new(2.0)},
			{Group: "edge", DeliveryRatio: 0.91, MeanCost: 3, MeanPayment: new(1.0)},
		},
	}
}

func TestARunLeadsWithWhatArrivedAndSaysNothingOfPaymentsThatItDoesNotShow(t *testing.T) {
	cold := runWithGroups(false)
	cold.ToSettle = "For the long run, set warmup: auto."
	text := printed(t, OfRun(cold))
	assert.Regexp(t, `(?s)delivery ratio.*sharing gain.*worst device +91.00% +device 3;.*fidelity +ok.*edge`, text)
	assert.NotRegexp(t, "(?i)settle|warmup|transfer|money|cost|is paid", text)
	assert.Contains(t, text, "\ndigest 0123456789ab ")

	assert.Regexp(t, "(?s)mean transfer +50.00.*money.*cost +is paid.*Transfers are estimates", printed(t, OfRun(runWithGroups(true))))
}

func TestAMissSaysHowMuchArrivedAndNotWhatWasSaved(t *testing.T) {
	r := runWithGroups(false)
	r.DeliveryRatio = 0.8107
	sheet := OfRun(r)
	assert.False(t, sheet.Good)
	assert.Contains(t, sheet.Verdict, "81.07%")
	assert.NotContains(t, sheet.Verdict, "70.00%")
}

func TestATerminalGetsAllKeyNotesAndOthersUpToThreeSentences(t *testing.T) {
	notes := []string{"A.", "B. C.", "Read builtin:bus.", "D.", "E."}
	for key, want := range map[int][]string{0: {"A.", "B. C."}, 4: notes[:4], 99: notes} {
		var s Sheet
		s.takeNotes(notes, key)
		assert.Equal(t, want, s.briefNotes(), "with %d key notes", key)
	}
	s := Sheet{KeyNotes: []string{"A. B."}, Notes: notes[1:]}
	assert.Equal(t, []string{"A. B.", "D."}, s.briefNotes())
}

func TestAPageSetsCommandsAsCodeAndKeepsTextAsText(t *testing.T) {
	assert.EqualValues(t, "try <code>d2dlab plan &lt;b&gt;</code> or `this", prose("try `d2dlab plan <b>` or `this"))
}

func TestASweepsTableStarsOnlyWhatHasNotSettled(t *testing.T) {
	point := func(warmup string, settled bool) results.Point {
		figures := map[string]results.PointEstimate{"delivery_ratio": {Mean: 0.9}, "mean_cost": {Mean: 12}}
		return results.Point{Values: []string{warmup}, Seeds: 1, Settled: &settled, Figures: figures}
	}
	sweep := &results.Sweep{Vary: []results.Axis{{Key: "warmup"}}}
	sweep.Points = []results.Point{point("0", false), point("auto", true)}
	assert.Equal(t, [][]string{
		{"warmup", "seeds", "delivery ratio", "mean cost"}, {"0", "1", "90.00%", "12.00*"}, {"auto", "1", "90.00%", "12.00"},
	}, pointsTable(sweep).Rows)

	sweep.Points[1] = point("5", false)
	assert.Equal(t, "mean cost*", pointsTable(sweep).Rows[0][3])
	assert.Equal(t, 1, strings.Count(printed(t, OfSweep(sweep)), "settled"))
}
