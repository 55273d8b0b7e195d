package cli

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/d2dlab/d2dlab/internal/output/report"
)

func TestWithoutATerminalProgressIsALineWithTheTotalIfThatIsKnown(t *testing.T) {
	for total, want := range map[int]string{10: "frame 3 of 10\n", -1: "frame 3\n"} {
		out, errs := printed(t, func() { (&output{}).progress("frame")(3, total) })
		assert.Empty(t, out)
		assert.Equal(t, want, errs)
	}
}

func TestAResultIsShownWithItsWarningsAndItsErrorIsPassedOn(t *testing.T) {
	failure := errors.New("it failed")
	describe := func(*int) *report.Sheet { return &report.Sheet{Warnings: []string{"take care"}} }
	dir := t.TempDir()
	var err error
	out, errs := printed(t, func() { err = show(&output{json: true, dir: dir}, new(42), describe, failure) })
	assert.Equal(t, failure, err)
	assert.JSONEq(t, "42", out)
	assert.Equal(t, "warning: take care\nResults: "+dir+"\n", errs, "a folder without a report is named itself")

	out, errs = printed(t, func() { err = show(&output{json: true, dir: dir}, nil, describe, failure) })
	assert.Equal(t, failure, err)
	assert.Empty(t, out+errs)
}
