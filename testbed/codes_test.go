package testbed_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed"
)

func TestEachCodeGivesBackTheSourceAndOneDigest(t *testing.T) {
	t.Parallel()
	content := make([]byte, 300_123)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	source := filepath.Join(t.TempDir(), "clip")
	require.NoError(t, os.WriteFile(source, content, 0o600))
	for name, highest := range map[string]byte{"rlc": 255, "binary": 1, "none": 1} {
		for _, allocator := range []string{"central", "seated"} {
			dir := t.TempDir()
			s := load(t, "android", relay, "b2d.loss=0", "b2d.send=5", "d2d.slots=24", "stream.frame=1s", "d2d.recode=true",
				"stream.source="+source, "stream.code="+name, "d2d.allocator="+allocator)
			ran := emulate(t, s, testbed.Options{Dir: dir, Playout: true, InProcess: allocator == "seated"})
			for device := 1; device <= 4; device++ {
				assert.True(t, bytes.Equal(content, testkit.ReadFile(t, fmt.Sprint(dir, "/playout/device-", device))), name)
			}
			analyzed, err := testbed.Analyze(t.Context(), dir, testbed.Options{})
			require.NoError(t, err)
			assert.Equal(t, figures(ran), figures(analyzed))
			assert.Equal(t, figures(ran), figures(simulate(t, s)))
			assert.Equal(t, name == "rlc", ran.MeanTransfer != nil)
			assert.Equal(t, name == "none", len(ran.Warnings) > 0, "plain pieces cannot be recoded")
			var seen byte
			for _, p := range readCapture(t, dir) {
				if p.Kind == wire.D2DChunk {
					seen |= p.Coded.Coefficients[0]
				}
			}
			assert.Equal(t, highest, seen, "recoded chunks keep to the code")
		}
	}
}

func TestSmallFieldsDeliverWhatASeparateCalculationGives(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, loss    string
		devices, send int
		want          float64
	}{
		{"binary", "0%", 4, 4, 0.985}, {"none", "0%", 4, 3, 1}, {"none", "20%", 4, 9, 0.959}, {"binary", "20%", 4, 5, 0.966},
		{"none", "20%", 8, 5, 0.984}, {"binary", "20%", 8, 3, 0.995}, {"none", "40%", 2, 30, 0.960}, {"binary", "40%", 2, 14, 0.962},
	} {
		const frames = 5000
		summary := simulate(t, load(t, "android", "stream.code="+c.name, "b2d.loss="+c.loss, fmt.Sprint("frames=", frames),
			fmt.Sprint("devices=", c.devices), fmt.Sprint("b2d.send=", c.send), "d2d.slots=40", "stream.frame=1s"))
		assert.InDelta(t, c.want, summary.DeliveryRatio, binomialBound(c.want, frames)+0.001, "%v", c)
		assert.InDelta(t, 1-summary.DeliveryRatio, summary.Losses.ShortOfRank+summary.Losses.Unavoidable, 1e-9, "%v", c)
	}
}

// The blocks that a cause is blamed for should come back when the cause is taken away.
func TestEachCauseOfLossIsWhatItsCureSaves(t *testing.T) {
	t.Parallel()
	for _, settings := range [][]string{
		{"b2d.cell=700kbit"},
		{"b2d.cell=700kbit", "d2d.slots=8", "d2d.allocator=central"},
		{"b2d.cell=1mbit", "stream.code=binary", "b2d.send=6"},
		{"b2d.cell=1500kbit", "stream.code=none", "b2d.send=9"},
		{"b2d.cell=2600kbit", "d2d.allocator=none", "b2d.send=auto"},
		{"b2d.cell=700kbit", "b2d.send=6", "b2d.rate=100kbit", "b2d.loss=0", "frames=1"},
		{"b2d.cell=700kbit", "groups=[{name: edge, share: 25%, b2d: {loss: 60%}}]", "churn.mobility=shuffle", "warmup=50"},
		{"b2d.cell=700kbit", "churn.arrivals=0.16/s", "churn.stay=0.99", "b2d.send=auto"},
		{"d2d.loss=10%", "stream.code=none", "b2d.send=9"},
		{"d2d.loss=10%", "stream.code=binary", "b2d.send=5"},
	} {
		s := load(t, "android", append([]string{"clusters=2", "frames=1000"}, settings...)...)
		cured, err := s.With("b2d.cell=none", "d2d.loss=0")
		require.NoError(t, err)
		with, without := simulate(t, s), simulate(t, cured)
		assert.InDelta(t, without.DeliveryRatio-with.DeliveryRatio, with.Losses.CellFull+with.Losses.D2DLoss, 0.02, "%v", settings)
	}
}

func TestACellWithRoomChangesNothing(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"festival", "plaza", "commute"} {
		with := simulate(t, load(t, name, "frames=60", "b2d.cell=1gbit"))
		assert.Equal(t, simulate(t, load(t, name, "frames=60")).Digest, with.Digest)
		// The cell carries 39,308 chunks in a frame, and the analysis works out what was wanted without the packets.
		assert.InEpsilon(t, float64(with.B2DSent), with.CellLoad.Mean*39_308*60, 1e-9, name)
		assert.Zero(t, with.CellLoad.ShareFull)
	}
}
