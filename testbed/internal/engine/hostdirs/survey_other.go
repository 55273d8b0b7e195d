//go:build !linux

package hostdirs

// Survey finds nothing, since only Linux has hosts.
func Survey() []Plan { return nil }
