//go:build !linux

package emulator

import (
	"context"
	"fmt"
	"os"
	"runtime"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
)

// Check refuses every blueprint: emulation needs Linux.
func Check(*blueprint.Blueprint) error {
	return fmt.Errorf("%w: this is %s, and emulation needs Linux's network namespaces; "+
		"use `d2dlab sim`, which gives the same figures, or a Linux VM (`vagrant up`)", ErrUnavailable, runtime.GOOS)
}

// Run fails as [Check] does.
func Run(_ context.Context, job Job, _ Consumer, _ ...*os.File) error { return Check(job.Blueprint) }

// Kernel names the operating system.
func Kernel() string { return runtime.GOOS }

// Limits is empty, since no run can start here.
func Limits(int) []Limit { return nil }
