package kernel

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/topology"
)

// writeTree makes a folder that passes for the source of Linux. It grants the options that a filter passes, and
// runs a command where it would compile.
func writeTree(t *testing.T, dir string, minor int, filter, compile string) string {
	t.Helper()
	require.NoError(t, os.MkdirAll(dir+"/arch/um/kernel", 0o755))
	require.NoError(t, os.WriteFile(dir+"/arch/um/kernel/time.c", nil, 0o644))
	require.NoError(t, os.WriteFile(dir+"/Makefile", fmt.Appendf(nil, `VERSION = 6
PATCHLEVEL = %d
SUBLEVEL = 1
allnoconfig:
	@mkdir -p $(O)/include/config; %s $(KCONFIG_ALLCONFIG) > $(O)/.config
linux:
	@echo '  CC      time.o'; %s; echo $(KBUILD_BUILD_USER) > $(O)/linux
	@echo 6.$(PATCHLEVEL).1 > $(O)/include/config/kernel.release
`, minor, filter, compile), 0o644))
	return dir
}

// emptyHome also stands in for the tools that such a folder never calls.
func emptyHome(t *testing.T, name string) string {
	t.Helper()
	testkit.NeedTools(t, "gcc", "gcc")
	tools, dir := t.TempDir(), filepath.Join(t.TempDir(), name)
	for _, name := range []string{"flex", "bison", "bc"} {
		require.NoError(t, os.WriteFile(filepath.Join(tools, name), nil, 0o755))
	}
	t.Setenv("PATH", os.Getenv("PATH")+":"+tools)
	t.Setenv(FolderVariable, dir)
	return dir
}

var silent = Progress{Step: func(string) {}, Compiled: func(int, int) {}}

func names(t *testing.T, dir string) (names []string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func TestAKernelIsBuiltOnceAndReplacedOnlyFromAnotherSource(t *testing.T) {
	dir, sources := emptyHome(t, "my kernel"), t.TempDir()
	_, err := Find()
	require.ErrorIs(t, err, topology.ErrUnavailable)
	first, second := writeTree(t, sources+"/first", 12, "cat", "true"), sources+"/linux-6.13.tar.gz"
	writeTree(t, sources+"/second", 13, "cat", "true")
	require.NoError(t, exec.Command("tar", "-C", sources, "-czf", second, "second").Run())
	for _, step := range []struct {
		source, release string
		builds          bool
	}{{first, "6.12.1", true}, {first, "6.12.1", false}, {"", "6.12.1", false}, {second, "6.13.1", true}} {
		_, built, err := Build(t.Context(), step.source, silent)
		require.NoError(t, err)
		assert.Equal(t, step.builds, built)
		found, err := Find()
		require.NoError(t, err)
		assert.Equal(t, "User-mode Linux "+step.release, found.Name())
		assert.Equal(t, "d2dlab\n", string(testkit.ReadFile(t, found.Program())))
	}
	assert.Equal(t, []string{manifestFile, programFile, preloadFile}, names(t, dir))

	require.NoError(t, os.WriteFile(filepath.Join(dir, manifestFile), []byte(`{"recipe": "older"}`), 0o644))
	_, err = Find()
	assert.ErrorContains(t, err, "built for another version of d2dlab")
}

func TestABuildThatFailsOrIsInterruptedLeavesNothing(t *testing.T) {
	dir := emptyHome(t, "kernel")
	for reason, tree := range map[string][2]string{
		"lacks CONFIG_VETH=y":    {"grep -v VETH", "true"},
		"\n  time.c: some error": {"cat", "echo time.c: some error; exit 1"},
	} {
		_, _, err := Build(t.Context(), writeTree(t, t.TempDir(), 12, tree[0], tree[1]), silent)
		assert.ErrorContains(t, err, reason)
		assert.Empty(t, names(t, dir))
	}
	ctx, interrupt := context.WithCancel(t.Context())
	_, _, err := Build(ctx, writeTree(t, t.TempDir(), 12, "cat", "sleep 1000"),
		Progress{Step: silent.Step, Compiled: func(int, int) { interrupt() }})
	assert.ErrorIs(t, err, context.Canceled)
	assert.Empty(t, names(t, dir))
}

func TestTheNewestWholeSourceIsTheDefault(t *testing.T) {
	dir := t.TempDir()
	assert.Nil(t, newestSource(dir))
	for _, name := range []string{"linux-source-6.1.tar.xz", "linux-source-6.12.tar.xz", "linux-6.9.tar.gz", "notes.txt"} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), nil, 0o644))
	}
	headers := writeTree(t, dir+"/linux-headers-6.20", 20, "", "")
	require.NoError(t, os.RemoveAll(headers+"/arch"))
	assert.Equal(t, dir+"/linux-source-6.12.tar.xz", newestSource(dir).path)
	tree := writeTree(t, dir+"/mine", 14, "", "")
	assert.Equal(t, tree, newestSource(dir).path)

	for path, reason := range map[string]string{
		headers: "not the whole source", dir + "/linux-6.9.tar.gz": "needs 6.12 or later", dir + "/none": "cannot read",
	} {
		_, err := openSource(path)
		assert.ErrorContains(t, err, reason)
		assert.True(t, fault.IsInput(err))
	}
}

func TestAllThatIsMissingIsNamedWithTheCommandThatInstallsIt(t *testing.T) {
	tools := t.TempDir()
	t.Setenv("PATH", tools)
	for _, name := range []string{"gcc", "make", "tar", "bc"} {
		require.NoError(t, os.WriteFile(filepath.Join(tools, name), nil, 0o755))
	}
	err := checkNeeds(nil)
	assert.ErrorContains(t, err, "`sudo apt-get install flex bison xz-utils`")
	assert.ErrorContains(t, err, "`sudo apt-get install linux-source-6.12`")
	require.NoError(t, os.WriteFile(filepath.Join(tools, "dnf"), nil, 0o755))
	assert.EqualError(t, checkNeeds(&source{}), "building the kernel needs flex, bison; run `sudo dnf install flex bison`")
}
