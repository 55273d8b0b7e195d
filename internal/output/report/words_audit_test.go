package report

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/d2dlab/d2dlab/results"
)

func TestAnAuditNamesWhatPaysOrElseWhatItCouldHaveMissed(t *testing.T) {
	found := &results.Audit{Played: []results.PlayedCheat{
		{Behaviour: "stay-silent", Gain: results.Estimate{Mean: -4, CI95: 1}},
		{Behaviour: "free-ride", Group: "edge", Gain: results.Estimate{Mean: 1.25, CI95: 0.5}},
	}}
	assert.Contains(t, auditVerdict(found), "below 1.75")

	found.Unjudged = []string{"never-give-up"}
	assert.Contains(t, auditVerdict(found), "1 could not be tried")

	found.Played[1].Pays = true
	assert.Regexp(t, "^Cheating pays: free-ride in the group edge gains 1.25 ± 0.50", auditVerdict(found))
	assert.NotContains(t, auditVerdict(found), "stay-silent")
	assert.NotContains(t, stayingOut(found), "0.00%", "that would read as if taking part paid")
}
