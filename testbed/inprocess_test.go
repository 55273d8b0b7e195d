package testbed_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/testbed"
)

// The back end is netem in the guest, whose draws the simulator does not have.
func TestInProcessSendsTheSamePacketsAndPlaysTheSameBytes(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string][]string{
		"demo": {
			allEvents, "frames=40", "d2d.loss=5%", "b2d.rate=300kbit", "behaviours=[{device: 5, act: hide-chunks, by: 1}]",
		},
		"festival": {"frames=10", "warmup=10", "clusters=2", "churn={arrivals: 2/s, stay: 0.8}"},
		"plaza":    {"frames=5", "churn.trace_start=20s", "stream.code=binary"},
		"commute":  {"frames=10", "clusters=2", "d2d.allocator=mylab/fussy"},
	} {
		s := load(t, name, append(settings, backEnd())...)
		apart, together := t.TempDir(), t.TempDir()
		want := emulate(t, s, testbed.Options{Dir: apart, Playout: true})
		got := emulate(t, s, testbed.Options{Dir: together, Playout: true, InProcess: true})
		assert.Equal(t, figures(want), figures(got), name)
		assert.True(t, bytes.Equal(packets(t, apart), packets(t, together)), name)
		for device := 1; device <= 4; device++ {
			file := fmt.Sprint("/playout/device-", device)
			assert.True(t, bytes.Equal(testkit.ReadFile(t, apart+file), testkit.ReadFile(t, together+file)), name)
		}
		analyzed, err := testbed.Analyze(t.Context(), together, testbed.Options{})
		require.NoError(t, err)
		assert.True(t, got.InProcess && analyzed.InProcess && !want.InProcess)
	}
}

// packets is a capture without the header of its section, which says how the devices ran.
func packets(t *testing.T, dir string) []byte {
	t.Helper()
	file := testkit.ReadFile(t, dir+"/capture.pcapng")
	return file[binary.LittleEndian.Uint32(file[4:]):]
}

// fussy is a user's allocator that panics with 7 slots, and never answers with 6.
type fussy struct{}

func (fussy) Backoff(v node.View) (time.Duration, bool) {
	switch v.Slots {
	case 7:
		panic("seven is unlucky")
	case 6:
		time.Sleep(time.Hour)
	}
	return v.Window().At(v.Random), true
}

func init() { testbed.RegisterAllocator("mylab/fussy", fussy{}) }

func TestInProcessAFaultyAllocatorIsAnErrorThatNamesItsDevice(t *testing.T) {
	t.Parallel()
	for slots, want := range map[int]string{7: "device 1 panicked: seven is unlucky", 6: "device 1 hangs"} {
		s := load(t, "paper", "devices=1", "d2d.allocator=mylab/fussy", fmt.Sprint("d2d.slots=", slots))
		summary, err := tryEmulating(t, s, testbed.Options{InProcess: true})
		require.ErrorContains(t, err, want)
		assert.False(t, summary.Fidelity.OK)
	}
}

func TestInProcessIsRefusedWhereItMeansNothing(t *testing.T) {
	t.Parallel()
	_, err := testbed.Run(t.Context(), load(t, "paper", "clock=real"), testbed.Options{InProcess: true})
	assert.ErrorContains(t, err, "cannot keep to the real clock")
	_, err = testbed.Compare(t.Context(), load(t, "paper"), testbed.CompareOptions{InProcess: true})
	assert.ErrorContains(t, err, "use --engine run")
}
