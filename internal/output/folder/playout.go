package folder

import (
	"os"
	"path/filepath"
	"strings"
)

// NamePlayouts gives each device's stream a second name that ends in an extension, so that players offer to open it.
// A file system without symbolic links has only the plain names.
func NamePlayouts(dir, extension string) {
	entries, _ := os.ReadDir(filepath.Join(dir, Playout)) // Without the folder there is nothing to name.
	for _, entry := range entries {
		alias := filepath.Join(dir, Playout, entry.Name()+extension)
		if os.Symlink(entry.Name(), alias) == nil {
			chownToSudoUser(alias)
		}
	}
}

// isPlayoutAlias tells a link that [NamePlayouts] made from a user's own conversion, such as device-1.mp4.
func isPlayoutAlias(dir, path string) bool {
	plain := strings.TrimSuffix(path, filepath.Ext(path))
	if plain == path || filepath.Base(filepath.Dir(path)) != Playout || !isResultFile(plain) {
		return false
	}
	target, err := os.Readlink(filepath.Join(dir, path))
	return err == nil && target == filepath.Base(plain)
}

// FirstPlayout is the path within a result of one device's stream, with its extension if it has one.
// It is empty if the run saved none.
func FirstPlayout(dir string) (path string) {
	entries, _ := os.ReadDir(filepath.Join(dir, Playout)) // Most results have no such folder.
	for _, entry := range entries {
		name := Playout + "/" + entry.Name()
		if isPlayoutAlias(dir, name) {
			return name
		}
		if path == "" && isResultFile(name) {
			path = name
		}
	}
	return path
}
