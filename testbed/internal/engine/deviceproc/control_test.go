package deviceproc

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

func TestACommandArrivesAsItWasSent(t *testing.T) {
	for _, sent := range []Command{
		{Verb: Ping},
		{Verb: Step, Packets: math.MaxUint32, Time: -1},
		{Verb: Go, Packets: 7, Time: wire.Never},
	} {
		got, err := parseCommand(sent.Append(nil))
		require.NoError(t, err)
		assert.Equal(t, sent, got)
	}
}

func TestAReplyArrivesAsItWasSent(t *testing.T) {
	for _, sent := range []Reply{
		{},
		{Deadline: time.Second, Listening: true, Sent: 3, Signals: 5},
		{Deadline: wire.Never, Sent: math.MaxUint32},
	} {
		got, err := ParseReply(sent.append(nil))
		require.NoError(t, err)
		assert.Equal(t, sent, got)
	}
}

func TestAMessageOfTheWrongLengthIsGarbled(t *testing.T) {
	command := Command{Verb: Step}.Append(nil)
	for _, message := range [][]byte{nil, command[:len(command)-1], append(command, 0)} {
		_, err := parseCommand(message)
		assert.ErrorIs(t, err, errGarbled)
	}
	reply := Reply{}.append(nil)
	for _, message := range [][]byte{nil, reply[:len(reply)-1], append(reply, 0)} {
		_, err := ParseReply(message)
		assert.ErrorIs(t, err, errGarbled)
	}
}

func TestAFailureAsLongAsAReplyIsStillAFailure(t *testing.T) {
	message := append([]byte{failed}, "the disk is full!"...)
	require.Len(t, message, len(Reply{}.append(nil)))
	_, err := ParseReply(message)
	assert.EqualError(t, err, "the disk is full!")
}

func TestASignalIsAnothersWordOnTheSlotsOfADevicesFrames(t *testing.T) {
	role := &node.Role{Device: 2, First: 1, Last: 5}
	for name, c := range map[string]struct {
		packet wire.Packet
		signal bool
	}{
		"a schedule":                  {wire.Packet{Kind: wire.Schedule, Block: 1}, true},
		"seats in its last frame":     {wire.Packet{Kind: wire.Seats, Block: 5}, true},
		"seats after its last frame":  {wire.Packet{Kind: wire.Seats, Block: 6}, false},
		"another's carrier":           {wire.Packet{Kind: wire.Carrier, Block: 1, Device: 3}, true},
		"its own carrier":             {wire.Packet{Kind: wire.Carrier, Block: 1, Device: 2}, false},
		"a chunk, which a row counts": {wire.Packet{Kind: wire.D2DChunk, Block: 1, Device: 3}, false},
	} {
		assert.Equal(t, c.signal, IsSignal(role, &c.packet), name)
	}
}
