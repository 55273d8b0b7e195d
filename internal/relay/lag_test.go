package relay

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/results"
)

func TestLagIsWhatTheLinksDoNotExplain(t *testing.T) {
	const now = 40 * time.Millisecond
	r := Relay{Clock: func() time.Duration { return now }}
	assert.Nil(t, r.Lag.Summary())
	for _, delay := range []time.Duration{0, 30 * time.Millisecond} {
		line := link.NewLine[[]byte](&link.Impairment{Delay: delay}, draw.Stream{}, draw.Stream{}, 0)
		require.NoError(t, r.Forward(&Port{Line: line, Deliver: func([]byte) error { return nil }}, 0, []byte{1}))
	}
	r.Transmit(&Channel{}, &Queueing{}, 0, 30*time.Millisecond, func() error { return nil })
	require.NoError(t, r.Release(now))
	assert.Equal(t, &results.RelayLag{MeanSeconds: 0.02, LongestSeconds: 0.04}, r.Lag.Summary())
	assert.Contains(t, r.Lag.Warnings()[0], "20.0 ms on average and 40.0 ms at most")
}

func TestAFewLateFramesAreNoCauseForAWarning(t *testing.T) {
	var l Lag
	for range 990 {
		l.add(time.Millisecond)
	}
	for range 13 {
		l.add(20 * time.Millisecond)
	}
	assert.Empty(t, l.Warnings())
	l.add(20 * time.Millisecond)
	assert.Len(t, l.Warnings(), 1)
}
