//go:build !linux

package deviceproc

// Resume does nothing: only Linux has device processes.
func Resume() {}
