//go:build !linux

package launcher

import (
	"context"
	"fmt"
	"os"
	"runtime"
)

// Check refuses any number of devices: emulation needs Linux.
func Check(Site) error {
	return fmt.Errorf("%w: this is %s, and emulation needs Linux's network namespaces; "+
		"use `d2dlab sim`, which gives the same figures, or a Linux VM (`vagrant up`)", ErrUnavailable, runtime.GOOS)
}

// Run fails as [Check] does.
func Run[Job any](_ context.Context, _ Role, _ Job, site Site, _ Consumer, _ ...*os.File) error {
	return Check(site)
}

// Kernel names the operating system.
func Kernel() string { return runtime.GOOS }

// Limits is empty, since no run can start here.
func Limits(int) []Limit { return nil }

// Resume does nothing, since no harness runs here.
func Resume() {}
