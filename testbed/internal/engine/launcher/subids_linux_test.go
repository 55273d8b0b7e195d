package launcher

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAUserHasTheLongestRangeUnderTheirNameOrNumber(t *testing.T) {
	const table = "# lent ids\nanna:100000:65536\nann:200000:10\r\n1001:300000:65536\nann:bad\n"
	assert.Equal(t, idRange{200000, 10}, subordinateIDs(table, "ann", 1000))
	assert.Equal(t, idRange{300000, 65536}, subordinateIDs(table, "ann", 1001))
	assert.Zero(t, subordinateIDs(table, "bob", 1002))
}

func TestTheUserBecomesRootAndTheSubordinateIDsFollowFromOne(t *testing.T) {
	program := filepath.Join(t.TempDir(), "newuidmap")
	require.NoError(t, os.WriteFile(program, []byte("#!/bin/sh\necho \"$@\" > \"$0.args\"\n"), 0o755))
	require.NoError(t, idMapper{program, 1000, idRange{200000, 65536}}.apply(42))
	arguments, err := os.ReadFile(program + ".args")
	require.NoError(t, err)
	assert.Equal(t, "42 0 1000 1 1 200000 65536\n", string(arguments))
}

func TestWithoutTheMappingProgramsNoHarnessStartsWithSubordinateIDs(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	assert.ErrorIs(t, startWithSubordinateIDs(&exec.Cmd{}), errors.ErrUnsupported)
}
