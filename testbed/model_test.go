package testbed_test

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed"
)

func TestPaperDeliversEightNinthsLessTheFieldsShare(t *testing.T) {
	t.Parallel()
	s := simulate(t, load(t, "paper", "clusters=25"))
	assert.InDelta(t, 8./9*0.99608, s.DeliveryRatio, 0.002)
	assert.InDelta(t, 0.6, s.B2DSavings, 0.001)
	assert.InDelta(t, s.DeliveryGap, s.Losses.ShortOfRank, 1e-12,
		"Algorithm 1 falls short of itself only through the field")
	assert.Zero(t, s.Losses.Needless+s.Losses.WrongDevice)
	assert.Empty(t, s.Warnings)
}

func TestAndroidNeedsFourChunks(t *testing.T) {
	t.Parallel()
	for send, want := range map[int]float64{3: 0.558, 4: 0.973, 5: 0.999} {
		s := simulate(t, load(t, "android", "clusters=4", fmt.Sprint("b2d.send=", send)))
		assert.InDelta(t, want, s.DeliveryRatio, binomialBound(want, 8000)+0.001)
		assert.InDelta(t, 1-float64(send)/10, s.B2DSavings, 1e-15)
	}
}

func TestRowsFollowTheModelAndAddUpToTheSummary(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s, err := testbed.Simulate(t.Context(), load(t, "churn", "frames=200", "qoe.cost=quadratic", "qoe.deficit_cap=12"),
		testbed.Options{Dir: dir})
	require.NoError(t, err)
	rows := testkit.ReadCSV(t, filepath.Join(dir, "frames.csv"))
	require.Len(t, rows, 200*32)
	var decoded, cost, transfer, departures float64
	last, slots := map[string]testkit.Row{}, map[string]float64{}
	for _, r := range rows {
		assert.InDelta(t, min(max(r.Number("deficit_before")+0.95-r.Number("decoded"), 0), 12), r.Number("deficit"), 1e-9)
		if before := last[r["device"]]; before != nil && before["life"] == r["life"] {
			assert.Equal(t, before["deficit"], r["deficit_before"])
		} else if before != nil {
			departures++
		}
		last[r["device"]] = r
		slots[r["frame"]+"/"+r["cluster"]] += r.Number("d2d_sent")
		decoded, transfer = decoded+r.Number("decoded"), transfer+r.Number("transfer")
		cost += r.Number("deficit") * r.Number("deficit")
	}
	for _, used := range slots {
		assert.Equal(t, 8., used)
	}
	n := float64(len(rows))
	assert.Equal(t, decoded/n, s.DeliveryRatio)
	assert.InEpsilon(t, cost/n, s.MeanCost, 1e-9)
	assert.InEpsilon(t, transfer/n, *s.MeanTransfer, 1e-9)
	assert.EqualValues(t, departures, s.Departures)
	assert.InDelta(t, 0.02, departures/n, binomialBound(0.02, n))
	l := s.Losses
	assert.InDelta(t, 1-s.DeliveryRatio, l.Unavoidable+l.WrongDevice+l.Needless+l.ShortOfRank, 1e-12)

	var ledgerCost, paid float64
	ledger := testkit.ReadCSV(t, filepath.Join(dir, "ledger.csv"))
	for _, life := range ledger {
		ledgerCost, paid = ledgerCost+life.Number("cost"), paid+life.Number("paid")
	}
	assert.Len(t, ledger, 32+int(departures))
	assert.InEpsilon(t, cost, ledgerCost, 1e-9)
	assert.InEpsilon(t, 0.02*transfer, paid, 1e-9)

	digest := sha256.New()
	_, body, _ := strings.Cut(string(testkit.ReadFile(t, filepath.Join(dir, "frames.csv"))), "\n")
	for line := range strings.Lines(body) {
		fmt.Fprintln(digest, line[:strings.LastIndex(line, ",")])
	}
	assert.Equal(t, hex.EncodeToString(digest.Sum(nil)), s.Digest)
}

// A change here changes users' published numbers. It must be the correction of a wrong result.
func TestDigestsNeverChange(t *testing.T) {
	for _, cores := range []int{1, 4} {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		for name, want := range map[string]string{
			"demo": "00c612f3f22bf7b5", "paper": "e40882fca8432133", "android": "b74316284a87415a", "churn": "7848fdc12c259349",
			"stadium": "cb405eae0c08c8d8", "liars": "159ab73e92521cfc",
			"commute": "a939db6ea2a82137", "festival": "6055d273b96d32f7", "plaza": "57bb2e532a91abe9", "kickoff": "785cf67292585186",
		} {
			assert.Equal(t, want, simulate(t, load(t, name, "frames=100")).Digest[:16], name)
		}
	}
	assert.NotEqual(t, simulate(t, load(t, "demo")).Digest, simulate(t, load(t, "demo", "seed=2")).Digest)
}

func TestASimulationDoesNotDependOnTheCores(t *testing.T) {
	for _, s := range []*scenarios.Scenario{
		load(t, "stadium", "frames=35", "churn.stay=0.9", "b2d={delay: 400ms, jitter: 200ms, loss: 10%}", allEvents),
		load(t, "festival", "warmup=5", "frames=20", "clusters=50", "churn={stay: 0.9, arrivals: 45/s}"),
		// One crowd is small enough for long batches of frames, and one large enough to be warmed.
		load(t, "paper", "frames=200", "churn={stay: 0.5, arrivals: 4/s}"),
		load(t, "stadium", "frames=4", "clusters=520", "churn={stay: 0.8, arrivals: 100/s}"),
	} {
		var first results.Summary
		var firstTables []byte
		for _, cores := range []int{1, 7} {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
			dir := t.TempDir()
			summary, err := testbed.Simulate(t.Context(), s, testbed.Options{Dir: dir})
			require.NoError(t, err)
			tables := append(testkit.ReadFile(t, dir+"/ledger.csv"), testkit.ReadFile(t, dir+"/devices.csv")...)
			if cores == 1 {
				first, firstTables = figures(summary), tables
			}
			assert.Equal(t, first, figures(summary))
			assert.Equal(t, string(firstTables), string(tables))
		}
	}
}

func TestPairedRunsShareTheirDrawsChurnAndMoves(t *testing.T) {
	t.Parallel()
	var central []string
	for _, allocator := range []string{"central", "backoff", "ordered", "seated", "random", "none"} {
		_, rows := simulateRows(t,
			load(t, "churn", "frames=150", "b2d.loss=20%", "b2d.burst=2", "d2d.loss=10%", "d2d.allocator="+allocator))
		var drawn []string
		lives := map[string]string{}
		for _, r := range rows {
			drawn = append(drawn, r["cluster"], r["life"], r["b2d_sent"], r["b2d_received"])
			if lives[r["device"]] != r["life"] {
				lives[r["device"]], drawn = r["life"], append(drawn, r["deficit_before"])
			}
		}
		if central == nil {
			central = drawn
		}
		assert.Equal(t, central, drawn, allocator)
	}
}

func TestFramesShowEachScriptedEvent(t *testing.T) {
	t.Parallel()
	s, rows := simulateRows(t, load(t, "android", "frames=40", "clusters=2", "b2d.loss=0", "churn.stay=1", allEvents))
	of := map[string][]testkit.Row{}
	for _, r := range rows {
		of[r["device"]] = append(of[r["device"]], r)
	}
	assert.Len(t, of["2"], 9, "leaves before frame 10")
	require.Len(t, of["3"], 15, "dies in frame 15")
	assert.Equal(t, []string{"1", "0"}, []string{of["3"][13]["decoded"], of["3"][14]["decoded"]})
	require.Len(t, of["9"], 21, "joins in frame 20")
	assert.Equal(t, []string{"20", "1", "4"},
		[]string{of["9"][0]["frame"], of["9"][0]["cluster"], of["9"][0]["b2d_received"]})
	assert.Equal(t, []string{"1", "2"}, []string{of["4"][23]["cluster"], of["4"][24]["cluster"]})
	for _, r := range of["1"] {
		assert.Equal(t, r.Number("frame") >= 30 && r.Number("frame") < 35, r["b2d_received"] == "0")
	}
	assert.Equal(t, 9, s.Devices)
	assert.EqualValues(t, 2, s.Departures)
	assert.Nil(t, s.MeanTransfer, "nobody leaves by chance, so a lifetime has no price")
}

func TestBehavioursChangeReportsButNotTheTruth(t *testing.T) {
	t.Parallel()
	s, rows := simulateRows(t, load(t, "paper", "frames=200", "devices=5", "qoe.deficit_cap=none", `behaviours=[{device: 1, act: free-ride},
	  {device: 2, act: misreport-deficit, by: -5}, {device: 3, act: hide-chunks, by: 2}, {device: 4, act: stay-silent}]`))
	slots := 0.0
	for _, r := range rows {
		slots += r.Number("d2d_sent")
		switch r["device"] {
		case "1":
			assert.Equal(t, []string{"", "", "0", "0"},
				[]string{r["reported_chunks"], r["reported_deficit"], r["d2d_sent"], r["transfer"]})
		case "2":
			assert.InDelta(t, max(r.Number("deficit_before")-5, 0), r.Number("reported_deficit"), 1e-9)
		case "3":
			assert.Equal(t, r.Number("b2d_received")-2, r.Number("reported_chunks"))
			assert.LessOrEqual(t, r.Number("d2d_sent"), r.Number("reported_chunks"))
		case "4":
			assert.Equal(t, []string{r["b2d_received"], "0"}, []string{r["reported_chunks"], r["d2d_sent"]})
		}
	}
	assert.Less(t, slots/200, 7., "the silent device's slots are wasted")
	require.Len(t, s.Behaviours, 5)
	assert.Equal(t, "honest", s.Behaviours[0].Behaviour)
	assert.Equal(t, s.Behaviours[1].MeanCost, *s.Behaviours[1].NetCost)
}

func TestTheMediumsFaultsCostBlocksAndRecodingWinsSomeBack(t *testing.T) {
	t.Parallel()
	for _, allocator := range []string{"central", "backoff"} {
		lossy := load(t, "android", "frames=500", "d2d.loss=20%", "d2d.allocator="+allocator)
		plain := simulate(t, lossy)
		recoding, err := lossy.With("d2d.recode=true")
		require.NoError(t, err)
		assert.InDelta(t, 0.2, plain.Fidelity.D2DLoss, 0.015)
		assert.Greater(t, plain.Losses.D2DLoss, 0.1)
		assert.Greater(t, simulate(t, recoding).DeliveryRatio, plain.DeliveryRatio+0.1)
	}
	colliding := simulate(t, load(t, "churn", "frames=100", "d2d.collision_window=200us"))
	assert.Positive(t, colliding.Collisions)
	assert.Positive(t, colliding.Losses.Collided)
	assert.Zero(t, simulate(t, load(t, "paper", "frames=100", "d2d.collision_window=2ms")).Collisions)
	late := simulate(t, load(t, "android", "frames=20", "b2d.delay=500ms"))
	assert.Zero(t, late.B2DReceived, "a chunk that arrives after its frame is not used")
}

func TestAMissedBoundIsAnErrorWithASummary(t *testing.T) {
	t.Parallel()
	s, err := testbed.Simulate(t.Context(),
		load(t, "paper", "frames=100", "expect.delivery_ratio.min=95%", "expect.b2d_savings.max=0.7"), testbed.Options{})
	require.ErrorIs(t, err, testbed.ErrMissed)
	require.Len(t, s.Missed, 1)
	assert.Contains(t, s.Missed[0], "below the expected minimum of 0.95")
}

func TestTheModelKnowsWhatASlowLinkDelivers(t *testing.T) {
	t.Parallel()
	for _, link := range []string{
		"{loss: 20%, delay: 300ms, jitter: 250ms, rate: 2mbit}", "{loss: 0, send: [2, 6], rate: 140kbit}",
	} {
		s := load(t, "android", "clusters=4", "churn.stay=0.9", "d2d.allocator=central", "b2d="+link)
		model := s.Model().MeanField()
		assert.InDelta(t, model.BestDelivery(), simulate(t, s).DeliveryRatio, 0.02, link)
	}
}
