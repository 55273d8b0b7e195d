package meanfield

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
)

func solve(t *testing.T, dir string, settings ...string) (*results.Solution, error) {
	t.Helper()
	s, err := scenarios.Load("paper", settings...)
	require.NoError(t, err)
	return Solve(s, dir)
}

func TestThePapersSettingMissesItsTargetAndEachCureMeetsIt(t *testing.T) {
	found, err := solve(t, "")
	require.NoError(t, err)
	assert.InEpsilon(t, 24318.006, found.MeanTransfer, 1e-7)
	assert.InDelta(t, 18, found.Viability.SavedCents, 1e-6)
	assert.InDelta(t, 1-(4/(8./9))/(10/0.996078), *found.SharingGain, 1e-6)
	assert.False(t, found.Sustainable)
	assert.False(t, found.Viability.Viable)
	assert.Equal(t, []string{"d2d.slots: 9", "b2d.send: 4", "qoe.target: 0.88"}, found.Cures)
	for _, cure := range found.Cures {
		cured, err := solve(t, "", strings.Replace(cure, ": ", "=", 1))
		require.NoError(t, err)
		assert.True(t, cured.Sustainable, cure)
	}
}

func TestTheTablesAddUpToTheSolution(t *testing.T) {
	dir := t.TempDir()
	found, err := solve(t, dir)
	require.NoError(t, err)
	law, values := testkit.ReadCSV(t, dir+"/equilibrium.csv"), testkit.ReadCSV(t, dir+"/values.csv")
	var deficit, transfer, sampled float64
	for i, r := range law {
		deficit += r.Number("share") * r.Number("deficit")
		transfer += r.Number("share") * (values[i].Number("v") + values[i].Number("h") - values[i].Number("w_tilde"))
	}
	for _, r := range testkit.ReadCSV(t, dir+"/transfers.csv") {
		sampled += r.Number("share") * (r.Number("transfer_from") + r.Number("transfer_to")) / 2
	}
	assert.InEpsilon(t, 12.718911, deficit, 1e-7)
	assert.InEpsilon(t, found.MeanTransfer, transfer, 1e-7)
	assert.InEpsilon(t, found.MeanTransfer, sampled, 1e-3)
	assert.Len(t, testkit.ReadCSV(t, dir+"/convergence.csv"), found.Iterations)
}

func TestASolutionWarnsOfWhatItsModelLeavesOut(t *testing.T) {
	for setting, named := range map[string]string{
		"d2d.loss=5%": "D2D loss", "d2d.allocator=none": "d2d.allocator", "b2d.cell=100kbit": "b2d.cell",
	} {
		found, err := solve(t, "", setting)
		require.NoError(t, err)
		assert.Contains(t, strings.Join(found.Warnings, "\n"), named)
	}
}

func TestASmallFieldIsRefused(t *testing.T) {
	_, err := solve(t, "", "stream.code=binary")
	assert.ErrorContains(t, err, "stream.code")
	assert.True(t, fault.IsInput(err))
}
