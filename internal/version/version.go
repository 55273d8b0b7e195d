// Package version tells which d2dlab this is.
package version

import "runtime/debug"

// release is set by the linker in packaged builds.
var release string

// String is the release, or else the module's version as Go recorded it.
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range append(info.Deps, &info.Main) {
			if module.Path == "github.com/d2dlab/d2dlab" && module.Version != "(devel)" && module.Version != "" {
				return module.Version
			}
		}
	}
	return "development"
}
