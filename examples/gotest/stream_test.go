// Package gotest shows a scenario used as an integration test. Copy it into your own module.
package gotest

import (
	"errors"
	"testing"

	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed"
)

func TestStreamSurvivesAnOutage(t *testing.T) {
	scenario, err := scenarios.Load("android", "frames=100", "b2d.send=5",
		"churn.events=[{frame: 40, outage: 1, frames: 10}]")
	if err != nil {
		t.Fatal(err)
	}
	summary, err := testbed.Run(t.Context(), scenario, testbed.Options{})
	if errors.Is(err, testbed.ErrUnavailable) {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	if summary.DeliveryRatio < 0.95 {
		t.Errorf("delivered only %.3f", summary.DeliveryRatio)
	}
}
