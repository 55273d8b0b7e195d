// Package kernel builds and finds the private kernel of the virtual clock: User-mode Linux, which is Linux built
// as an ordinary program. Package guest boots it.
package kernel

import (
	"crypto/sha256"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/topology"
)

// FolderVariable names the folder to build into and to use.
const FolderVariable = "D2DLAB_KERNEL"

// The files of a built kernel. The manifest is written last, so there is no kernel without it.
const (
	programFile  = "linux"
	preloadFile  = "random_device.so"
	manifestFile = "kernel.json"
)

var (
	//go:embed recipe/linux.config
	config string
	//go:embed recipe/random_device.c
	preloadSource string
)

// Kernel is a private kernel that has been built.
type Kernel struct {
	Dir string `json:"-"`
	// Release is as in 6.12.57.
	Release string `json:"release"`
	// Source and Recipe identify what it was built from, and how.
	Source string `json:"source"`
	Recipe string `json:"recipe"`
}

// Name is what results call it.
func (k *Kernel) Name() string { return "User-mode Linux " + k.Release }

// Program is the path of the kernel itself.
func (k *Kernel) Program() string { return filepath.Join(k.Dir, programFile) }

// Preload is the path of the library that every program in the kernel must load first.
func (k *Kernel) Preload() string { return filepath.Join(k.Dir, preloadFile) }

// Find gives the kernel that was built for this user, or says how to get one.
func Find() (*Kernel, error) {
	dir, err := home()
	if err != nil {
		return nil, err
	}
	k, err := folder.ReadJSON[Kernel](filepath.Join(dir, manifestFile))
	if err == nil {
		k.Dir = dir
		err = errors.Join(readable(k.Program()), readable(k.Preload()))
	}
	switch {
	case errors.Is(err, fs.ErrPermission):
		return nil, unavailable("the kernel in %s is not yours to read; build your own with `d2dlab kernel`, "+
			"and leave %s unset", dir, FolderVariable)
	case err != nil:
		return nil, unavailable("the virtual clock needs a kernel of its own, and %s has none; "+
			"build it once with `d2dlab kernel`", dir)
	case k.Recipe != recipe():
		return nil, unavailable("the kernel in %s was built for another version of d2dlab; "+
			"build it again with `d2dlab kernel`", dir)
	}
	return k, nil
}

func readable(path string) error {
	file, err := os.Open(path)
	if err == nil {
		file.Close()
	}
	return err
}

// home is the folder of the kernel, whether or not it is there.
func home() (string, error) {
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		return "", unavailable("the virtual clock needs Linux on x86-64, and this is %s on %s", runtime.GOOS, runtime.GOARCH)
	}
	if dir := os.Getenv(FolderVariable); dir != "" {
		return filepath.Abs(dir)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", unavailable("there is no folder for the kernel, since %v; name one in %s", err, FolderVariable)
	}
	return filepath.Join(cache, "d2dlab", "kernel"), nil
}

func unavailable(format string, args ...any) error {
	return fmt.Errorf("%w: %s", topology.ErrUnavailable, fmt.Sprintf(format, args...))
}

// options lists the settings of a kernel's configuration, without its comments.
func options(config string) (settings []string) {
	for line := range strings.Lines(config) {
		if strings.HasPrefix(line, "CONFIG_") {
			settings = append(settings, strings.TrimSpace(line))
		}
	}
	return settings
}

func recipe() string {
	sum := sha256.Sum256(fmt.Append(nil, options(config), preloadSource))
	return fmt.Sprintf("%x", sum[:8])
}
