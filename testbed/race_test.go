//go:build race

package testbed_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/d2dlab/d2dlab/internal/testkit/datarace"
	"github.com/d2dlab/d2dlab/testbed"
)

// The two reports that this prints are meant.
func TestARaceInTheHarnessOrADeviceFailsTheRun(t *testing.T) {
	for _, role := range []string{"harness", "device"} {
		t.Setenv(datarace.Variable, role)
		_, err := tryEmulating(t, load(t, "android", "frames=1", "devices=1"), testbed.Options{})
		assert.ErrorContains(t, err, "exit status 66", role)
	}
}
