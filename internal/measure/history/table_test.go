package history_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/measure/history"
)

const header = "frame,cluster,device,life,b2d_sent,b2d_received,d2d_sent,d2d_received,decoded\n"

func TestATableGivesTheLossesAndTheReplayOfItsRows(t *testing.T) {
	story, err := history.FromTable(strings.NewReader(header+
		"1,2,1,0,9,5,3,6,1\n"+
		"1,1,2,0,9,4,2,1,0\n"+
		"1,2,3,0,9,7,0,8,1\n"+
		"2,1,2,0,9,0,0,0,0\n"), &plan(t).Crowd, 2)
	require.NoError(t, err)

	assert.Equal(t, []history.Column{
		{Count: count(3, 1), Cells: "090"},
		{Count: count(1, 1), Cells: " 9 "},
	}, story.Columns)
	require.Len(t, story.Devices, 3)
	assert.Equal(t,
		history.Device{Count: count(2, 2), Number: 2, Stalls: 1, Longest: 2, LongestFrom: 1}, story.Devices[0])
	require.Len(t, story.Replay, 2)
	assert.Equal(t, []history.Cluster{
		{Number: 1, Devices: []history.ReplayDevice{{Device: 2, B2D: 4, Sent: 2, D2D: 1}}},
		{Number: 2, Devices: []history.ReplayDevice{
			{Device: 1, B2D: 5, Sent: 3, D2D: 6, Decoded: true},
			{Device: 3, B2D: 7, D2D: 8, Decoded: true},
		}},
	}, story.Replay[0].Clusters)
}

func TestADamagedTableIsRefused(t *testing.T) {
	for _, c := range []struct{ table, complaint string }{
		{header + "2,1,1,0,0,0,0,0,1\n1,1,1,0,0,0,0,0,1\n", "frame 1 of device 1 is out of place"},
		{header + "0,1,1,0,0,0,0,0,1\n", "frame 0 of device 1 is out of place"},
		{header + "5,1,1,0,0,0,0,0,1\n", "frame 5 of device 1 is out of place"},
		{header + "1,1,0,0,0,0,0,0,1\n", "frame 1 of device 0 is out of place"},
		{header + "1,1,999999,0,0,0,0,0,1\n", "frame 1 of device 999999 is out of place"},
		{header + "1,1,1,0,0,0,0,0,yes\n", "invalid syntax"},
		{header + "1,1,1\n", "wrong number of fields"},
		{"frame,cluster\n1,1\n", "too few columns"},
	} {
		_, err := history.FromTable(strings.NewReader(c.table), &plan(t).Crowd, 4)
		assert.ErrorContains(t, err, c.complaint)
	}
}
