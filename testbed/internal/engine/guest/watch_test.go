package guest

import (
	"archive/tar"
	"bytes"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAClockThatStandsStillGetsOneWarningAndThenEndsTheRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var warnings strings.Builder
		began := time.Now()
		err := watchForStall(&activityReader{}, time.Minute, nil, nil, &warnings)
		assert.ErrorContains(t, err, "stood still for 1m0s")
		assert.ErrorContains(t, err, "--max-stall")
		assert.Equal(t, time.Minute, time.Since(began))
		assert.Regexp(t, "^warning: the virtual clock has hardly moved for 10s[^\n]*\n$", warnings.String())
	})
}

func TestASlowClockIsNoStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		activity, exited := &activityReader{Reader: strings.NewReader("")}, make(chan struct{})
		go func() {
			for range 100 {
				time.Sleep(9 * time.Second)
				_, _ = activity.Read(nil)
			}
			close(exited)
		}()
		var warnings strings.Builder
		assert.NoError(t, watchForStall(activity, time.Minute, nil, exited, &warnings))
		assert.Empty(t, warnings.String())
	})
}

func TestAGuestThatIsToStopGetsOnlySeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stopping, began := make(chan struct{}), time.Now()
		close(stopping)
		assert.Error(t, watchForStall(&activityReader{}, time.Hour, stopping, nil, io.Discard))
		assert.Equal(t, 3*time.Second, time.Since(began))
	})
}

func reportsWith(t *testing.T, name string, size int) []byte {
	t.Helper()
	reports := bytes.NewBufferString("...x")
	archive := tar.NewWriter(reports)
	require.NoError(t, archive.WriteHeader(&tar.Header{Name: name, Size: int64(size)}))
	_, err := archive.Write(make([]byte, size))
	require.NoError(t, err)
	require.NoError(t, archive.Close())
	return reports.Bytes()
}

func TestWrittenFilesFollowTheHeartbeats(t *testing.T) {
	kept := map[string]int64{}
	o := Options{Memory: 1, Keep: func(f File) (err error) {
		kept[f.Path], err = io.Copy(io.Discard, f.Content)
		return err
	}}
	require.NoError(t, readReports(bytes.NewReader(reportsWith(t, "tmp/a", 1<<20)), o))
	assert.Equal(t, map[string]int64{"/tmp/a": 1 << 20}, kept)
	assert.ErrorContains(t, readReports(bytes.NewReader(reportsWith(t, "b", 1<<20+1)), o), "with /b, the files")
	assert.ErrorIs(t, readReports(strings.NewReader("...."), o), errCutOff)
	assert.ErrorIs(t, readReports(strings.NewReader("....x"), o), errCutOff, "even an empty archive has an end")
	assert.ErrorContains(t, readReports(strings.NewReader("!no room"), o), "setting up the private kernel: no room")
}

func TestAnEarlyEndIsExplainedFromTheKernelsLog(t *testing.T) {
	const panicked = "noise\nKernel panic - not syncing: "
	for log, reason := range map[string]string{
		panicked + "Out of memory: system-wide panic_on_oom is enabled\r\nStack:":  "ran out of its 512 MiB",
		panicked + "Requested init /proc/self/fd/3 failed (error -2).":             "cannot start this program",
		panicked + "Segfault with no mm\r\nStack:":                                 "panicked: Segfault with no mm",
		"Bus error - the host /dev/shm or /tmp mount likely just ran out of space": "make room in /dev/shm",
		"ptrace: Operation not permitted\n":                                        "(exit status 1). Its log ends:\n  ptrace: Operation not",
	} {
		assert.ErrorContains(t, diagnose(log, "exit status 1", 512), reason)
	}
}
