// Command allocator is d2dlab with one more allocator. Copy it into your own module.
//
//	go run ./examples/allocator compare churn
package main

import (
	"time"

	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/testbed"
	"github.com/d2dlab/d2dlab/testbed/cli"
)

// scaled gives each phase its own 5 ms, and in the last waits longer the larger its deficit.
type scaled struct{}

func (scaled) Backoff(v node.View) (time.Duration, bool) {
	const width = 5 * time.Millisecond
	window := node.Window{Min: time.Duration(v.Phase-1) * width, Max: time.Duration(v.Phase) * width}
	if v.Phase == node.Tight {
		return window.At(v.Deficit / (v.Deficit + 10)), true
	}
	return window.At(v.Random), true
}

func init() { testbed.RegisterAllocator("example/scaled", scaled{}) }

func main() { cli.Main() }
