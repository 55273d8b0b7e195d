package hostdirs

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func surveyed(t *testing.T, dir string, lasting bool) map[string]Entry {
	t.Helper()
	top, err := os.Stat(dir)
	require.NoError(t, err)
	byPath := map[string]Entry{}
	for _, e := range survey(dir, top, lasting).Entries {
		byPath[e.Path] = e
	}
	return byPath
}

func write(t *testing.T, path, text string) {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
}

func TestAHostGetsWhatProgramsReadButNothingOfTheMachinesDaemons(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"nginx.pid", "avahi-daemon/pid", "xtables.lock", "systemd/system/a.service", "secrets/rapid", "lock/a"} {
		write(t, filepath.Join(dir, name), "text")
	}
	write(t, dir+"/large", strings.Repeat("x", largestCopy+1))
	for i := range mostInFolder + 1 {
		write(t, fmt.Sprint(dir, "/udev/data/", i), "")
	}
	require.NoError(t, os.Symlink("/nix/store/system", dir+"/current-system"))
	require.NoError(t, unix.Mknod(dir+"/avahi-daemon/socket", unix.S_IFSOCK|0o666, 0))
	require.NoError(t, os.Chmod(dir+"/lock", 0o777|fs.ModeSticky))

	entries, sharing := surveyed(t, dir, false), map[string]Sharing{}
	for path, e := range entries {
		sharing[path] = e.Sharing
	}
	assert.Equal(t, map[string]Sharing{
		".": Copied, "avahi-daemon": Copied, "systemd": Copied, "secrets": Copied, "secrets/rapid": Copied, "lock": Copied,
		"lock/a": Copied, "current-system": Copied, "udev": Copied, "udev/data": ReadOnly, "large": ReadOnly,
	}, sharing)
	assert.Equal(t, "text", string(entries["secrets/rapid"].Content))
	assert.Equal(t, "/nix/store/system", string(entries["current-system"].Content))
	assert.Equal(t, fs.ModeDir|fs.ModeSticky|0o777, entries["lock"].Mode)
	assert.Zero(t, entries["secrets"].UID, "the user is the host's root")
}

func TestWhatTheUserMayWriteInALastingFolderStaysShared(t *testing.T) {
	dir := t.TempDir()
	write(t, dir+"/mine/log", "")
	assert.Equal(t, Shared, surveyed(t, dir, true)["mine"].Sharing)
}

func TestAMountStaysShared(t *testing.T) {
	assert.Equal(t, Shared, surveyed(t, "/dev", false)["pts"].Sharing)
}

func TestOnlyAFolderOfEmptyFoldersHoldsNoFiles(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.MkdirAll(dir+"/a/b", 0o755))
	assert.False(t, holdsFiles(dir))
	write(t, dir+"/a/b/c", "")
	require.NoError(t, os.Mkdir(dir+"/z", 0o755))
	assert.True(t, holdsFiles(dir))
}
