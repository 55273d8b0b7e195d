package launcher

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/testbed/internal/engine/deviceproc"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/guest"
)

func TestEvenAPrivateKernelTakesAtMost4096Devices(t *testing.T) {
	assert.NoError(t, Check(Site{Devices: 4096, Guest: &guest.Options{}}))
	err := Check(Site{Devices: 4097, Guest: &guest.Options{}})
	require.Error(t, err)
	assert.NotErrorIs(t, err, ErrUnavailable, "the scenario is at fault, and not the machine")
}

func TestADevicesProcessMayNotStartARun(t *testing.T) {
	require.NoError(t, Check(Site{Devices: 1}))
	t.Setenv(deviceproc.RoleVariable, deviceproc.Role)
	assert.Error(t, Check(Site{Devices: 1}))
}

func TestTheFirstLimitIsTheHardLimitOfDescriptorsLess24(t *testing.T) {
	var files unix.Rlimit
	require.NoError(t, unix.Getrlimit(unix.RLIMIT_NOFILE, &files))
	limit := Limits(1000)[0]
	assert.EqualValues(t, files.Max-24, limit.Most)
	assert.Equal(t, limit.Most, limit.Sure)
	assert.False(t, limit.OfProcesses, "a device in the harness's process needs its descriptor too")
	assert.Contains(t, limit.Fix, "1024")
}

func TestADeviceIsSureToFitInFourThreadsAndMayFitInThree(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	// This program and the harness each keep 8 threads and one for each core. Those that run now count as free.
	left := 1200 + 2*(8+2) - threadsIn("/proc/self/task")
	limit := threadLimit(left, 500, "")
	// The runtime may start a thread in between.
	assert.InDelta(t, 300, limit.Sure, 1)
	assert.InDelta(t, 400, limit.Most, 1)
	assert.True(t, limit.OfProcesses)
	assert.Zero(t, threadLimit(-1000, 500, "").Most)
}

func TestThreadsAreCountedOnlyForAProcessThatExists(t *testing.T) {
	assert.Greater(t, threadsIn("/proc/self/task"), 1)
	assert.Zero(t, threadsIn("/proc/0/task"))
}
