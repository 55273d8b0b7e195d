package usercmd

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
)

func TestTheDigestCoversPacketsAndEndingsButNoPayloadOrOutput(t *testing.T) {
	type run struct {
		tap             wire.Tap
		at              time.Time
		length          int
		payload, output string
		host            results.Host
	}
	digest := func(change func(*run)) string {
		r := run{tap: wire.Tap{Place: wire.B2D, Number: 1}, at: time.Unix(5, 0), length: 60, host: results.Host{Exit: new(0)}}
		change(&r)
		var records bytes.Buffer
		out := newSender(&records)
		require.NoError(t, out.packet(r.tap, r.at, []byte(r.payload), r.length))
		_, err := pieceSender{out, logRecord, 1}.Write([]byte(r.output))
		require.NoError(t, err)
		require.NoError(t, out.outcome(&Outcome{Hosts: []results.Host{r.host}}))
		in := newReceiver(nil, Files{})
		require.NoError(t, in.Output(&records))
		return in.outcome.Digest
	}
	plain := digest(func(*run) {})
	assert.Equal(t, plain, digest(func(r *run) { r.payload, r.output, r.host.Output = "other", "other", "other" }))
	for what, change := range map[string]func(*run){
		"time":    func(r *run) { r.at = r.at.Add(1) },
		"device":  func(r *run) { r.tap.Number++ },
		"link":    func(r *run) { r.tap.Place = wire.D2D },
		"length":  func(r *run) { r.length++ },
		"status":  func(r *run) { r.host.Exit = new(1) },
		"stopped": func(r *run) { r.host.Exit, r.host.Stopped = nil, ByKill },
		"seconds": func(r *run) { r.host.Seconds = 1e-9 },
	} {
		assert.NotEqual(t, plain, digest(change), what)
	}
}
