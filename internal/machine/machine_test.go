package machine

import (
	"slices"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
)

func machineWith(namesAndContents ...string) Files {
	files := fstest.MapFS{}
	for file := range slices.Chunk(namesAndContents, 2) {
		files[file[0]] = &fstest.MapFile{Data: []byte(file[1] + "\n")}
	}
	return Files{files}
}

const own, groups = "proc/self/cgroup", "sys/fs/cgroup/"

func TestTheTightestQuotaAboveAProcessCounts(t *testing.T) {
	for name, c := range map[string]struct {
		files Files
		cores int
	}{
		"no control groups": {machineWith(), Unlimited},
		"no quota":          {machineWith(own, "0::/a", groups+"a/cpu.max", "max 100000"), Unlimited},
		"one core":          {machineWith(own, "0::/a", groups+"a/cpu.max", "100000 100000"), 1},
		"half a core":       {machineWith(own, "0::/a", groups+"a/cpu.max", "50000 100000"), 1},
		"a parent's": {machineWith(own, "0::/a/b", groups+"a/cpu.max", "250000 100000",
			groups+"a/b/cpu.max", "800000 100000"), 2},
		"a container's": {machineWith(own, "0::/docker/1f", groups+"cpu.max", "300000 100000"), 3},
		"the first version": {machineWith(own, "2:pids:/b\n1:cpu,cpuacct:/a", groups+"cpu,cpuacct/a/cpu.cfs_quota_us",
			"100000", groups+"cpu,cpuacct/a/cpu.cfs_period_us", "100000"), 1},
		"none in the first": {machineWith(own, "1:cpu:/", groups+"cpu/cpu.cfs_quota_us", "-1",
			groups+"cpu/cpu.cfs_period_us", "100000"), Unlimited},
	} {
		assert.Equal(t, c.cores, c.files.Quota(), name)
	}
}

func TestWhatIsLeftIsALimitLessItsUse(t *testing.T) {
	files := machineWith(own, "0::/a/b",
		groups+"a/pids.max", "500", groups+"a/pids.current", "420", groups+"a/b/pids.max",
		"max", groups+"a/b/pids.current", "7",
		groups+"a/memory.max", "1073741824", groups+"a/memory.stat", "file 999999999\nanon 25165824\nanon_thp 0",
		"proc/meminfo", "MemTotal: 9999999 kB\nMemAvailable:    2097152 kB",
		"proc/loadavg", "0.1 0.2 0.3 2/768 4321", "proc/sys/kernel/pid_max", "32768", "proc/sys/kernel/threads-max", "99999")
	assert.Equal(t, 80, files.ThreadsLeftInControlGroups())
	assert.Equal(t, 32000, files.ThreadsLeftInKernel())
	assert.Equal(t, 1000, files.FreeMebibytes())
	assert.Equal(t, 2048, machineWith("proc/meminfo", "MemAvailable: 2097152 kB").FreeMebibytes())
	assert.Equal(t, Unlimited, machineWith().ThreadsLeftInControlGroups())
}

// A sysctl gives only what fits the first read, so a reader that starts small gets one digit.
func TestThisMachinesSettingsAreReadWhole(t *testing.T) {
	assert.Greater(t, This().Setting("kernel/pid_max"), 300)
	assert.Positive(t, Cores())
}
