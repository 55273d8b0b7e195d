// Command allocator shows how to add an allocator and compare it with the
// built-in ones. Copy it into your own module.
package main

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed"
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

func main() {
	scenario, err := scenarios.Load("churn", "frames=500")
	if err != nil {
		log.Fatal(err)
	}
	found, err := testbed.Compare(context.Background(), scenario, testbed.CompareOptions{Allocators: []string{"backoff", "example/scaled"}})
	if err != nil {
		log.Fatal(err)
	}
	for _, name := range found.Order {
		e := found.Allocators[name].ValueError
		fmt.Printf("%-15s value error %5.1f%% ± %.1f%%\n", name, 100*e.Mean, 100*e.CI95)
	}
}
