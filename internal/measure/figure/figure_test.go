package figure

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/results"
)

func keys(figures []Figure) (keys []string) {
	for _, f := range figures {
		keys = append(keys, f.Key)
	}
	return keys
}

func TestEachFigureReadsTheFieldThatHasItsKeyInTheJSON(t *testing.T) {
	var s results.Summary
	for i, f := range All {
		path := strings.Split(f.Key, ".")
		text := fmt.Sprintf(`{"%s": %d%s`, strings.Join(path, `": {"`), 100+i, strings.Repeat("}", len(path)))
		require.NoError(t, json.Unmarshal([]byte(text), &s))
	}
	for i, f := range All {
		assert.Equal(t, new(float64(100+i)), f.Of(&s), f.Key)
	}
}

func TestABoundHoldsAtItsEndsAndNotBeyond(t *testing.T) {
	s := &results.Summary{MeanCost: 4, MeanDeficit: 2}
	for want, bound := range map[string]blueprint.Bound{
		"": {Key: "mean_cost", Min: new(4.), Max: new(4.)},
		"mean_cost is 4, above the expected maximum of 3":               {Key: "mean_cost", Max: new(3.)},
		"mean_deficit is 2, below the expected minimum of 3":            {Key: "mean_deficit", Min: new(3.)},
		"devices_below_target has a bound, but could not be worked out": {Key: "devices_below_target", Max: new(0.)},
	} {
		assert.Equal(t, want, Missed(bound, Figure{Key: bound.Key}.Of(s)))
	}
}

func TestEachCommandChecksItsOwnBoundsAndNamesTheOthers(t *testing.T) {
	b := &blueprint.Expectations{Digest: "abc", Expect: []blueprint.Bound{
		{Key: "b2d_bytes", Max: new(2e6)}, {Key: "delivery_ratio", Min: new(0.5)}, {Key: "seconds", Max: new(20.)},
	}}
	s := &results.Summary{Digest: "abcd"}
	Judge(b, s)
	assert.Equal(t, []string{"b2d_bytes", "seconds"}, s.Unchecked)
	assert.Len(t, s.Missed, 1)

	e := &results.Execution{Complete: true, B2DBytes: 2_000_001, Seconds: 30, SlowestSeconds: new(20.)}
	JudgeExecution(b, e)
	assert.Equal(t, []string{"delivery_ratio", "digest"}, e.Unchecked)
	assert.Equal(t, []string{"b2d_bytes is 2000001, above the expected maximum of 2000000"}, e.Missed)
	e.Unfinished = 1
	JudgeExecution(b, e)
	assert.False(t, e.Bounds[1].Holds, "a command that never ended did not end in time")
	e.Complete = false
	JudgeExecution(b, e)
	assert.Len(t, e.Unchecked, 4)

	for digest, missed := range map[string][]string{"abcd": {}, "abde": {"digest is abd, and not the expected abc; `d2dlab diff` shows what has changed since an earlier result"}} {
		e = &results.Execution{Complete: true, Digest: &digest}
		JudgeExecution(&blueprint.Expectations{Digest: "abc"}, e)
		assert.Equal(t, missed, e.Missed)
		assert.Empty(t, e.Unchecked)
	}
}

func TestTheColumnsThatScriptsCountStayInPlace(t *testing.T) {
	released := []string{
		"delivery_ratio", "delivery_gap", "b2d_savings", "mean_cost", "mean_transfer",
		"worst_delivery_ratio", "stalls_per_minute",
	}
	assert.Equal(t, released, keys(In(All, InPoints))[:len(released)])
}

func TestWhatIsShownHasWordsAndStartsWithTheDelivery(t *testing.T) {
	for _, f := range All {
		if f.Reach == InPlots || f.Headline > 0 {
			assert.NotEmpty(t, f.Label, f.Key)
			assert.NotEmpty(t, f.Meaning, f.Key)
		}
	}
	shown := keys(HeadlinesFirst(In(All, InPlots)))
	assert.Equal(t, []string{"delivery_ratio", "sharing_gain"}, shown[:2])
}
