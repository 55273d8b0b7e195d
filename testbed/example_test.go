package testbed_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed"
)

func ExampleSimulate() {
	scenario, err := scenarios.Load("android", "frames=500")
	if err != nil {
		log.Fatal(err)
	}
	summary, err := testbed.Simulate(context.Background(), scenario, testbed.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("delivers %.2f and saves %.0f%%\n", summary.DeliveryRatio, 100*summary.B2DSavings)
	// Output: delivers 0.97 and saves 60%
}

// patient gives up a block only after everyone with a spare chunk has spoken, but at random.
type patient struct{}

func (patient) Backoff(v node.View) (time.Duration, bool) {
	third := 5 * time.Millisecond
	return time.Duration(v.Phase-1)*third + time.Duration(v.Random*float64(third)), true
}

func init() { testbed.RegisterAllocator("mylab/patient", patient{}) }

func ExampleRegisterAllocator() {
	scenario, err := scenarios.Load("churn", "frames=300")
	if err != nil {
		log.Fatal(err)
	}
	found, err := testbed.Compare(context.Background(), scenario,
		testbed.CompareOptions{Allocators: []string{"mylab/patient"}, Seeds: 3})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f%% of blocks are lost by the wrong device\n", 100*found.Allocators["mylab/patient"].Losses.WrongDevice)
	// Output: 8% of blocks are lost by the wrong device
}
