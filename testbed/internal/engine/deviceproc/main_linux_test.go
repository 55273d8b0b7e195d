package deviceproc

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/input/source"
	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/rlc"
	"github.com/d2dlab/d2dlab/scenarios"
)

// child is this test program, started again as a device. A socket pair stands for its network,
// since a connected packet socket ignores the address that a datagram is sent to.
type child struct {
	t                *testing.T
	cmd              *exec.Cmd
	control, network *os.File
}

func socketPair(t *testing.T) (ours, theirs *os.File) {
	t.Helper()
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	require.NoError(t, err)
	// A device that does not answer then fails the test, where it would hang it.
	require.NoError(t, unix.SetNonblock(pair[0], true))
	ours, theirs = os.NewFile(uintptr(pair[0]), "ours"), os.NewFile(uintptr(pair[1]), "theirs")
	require.NoError(t, ours.SetDeadline(time.Now().Add(time.Minute)))
	t.Cleanup(func() { ours.Close() })
	return ours, theirs
}

func asDevice(t *testing.T, files ...*os.File) *exec.Cmd {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "/proc/self/exe", "-test.run=^$")
	cmd.Env = append(os.Environ(), RoleVariable+"="+Role)
	cmd.ExtraFiles = files
	return cmd
}

// The file is one block of two chunks.
const streamed = "abcdefgh"

// start makes a device that is there for one frame of a second, so that it reports 50 ms into that.
func start(t *testing.T, playout string) *child {
	t.Helper()
	s, err := scenarios.Parse([]byte("stream: {frame: 1s, chunks: 2, chunk_bytes: 4}"),
		"b2d.send=2", "d2d.allocator=none", "d2d.slots=1")
	require.NoError(t, err)
	setup, err := json.Marshal(Setup{
		Rules:         s.Blueprint().Rules,
		Role:          node.Role{Device: 7, First: 1, Last: 1},
		Playout:       playout,
		Source:        source.Layout{BlockBytes: len(streamed), Size: int64(len(streamed))},
		LongestPacket: 1500,
	})
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "source")
	require.NoError(t, os.WriteFile(path, []byte(streamed), 0o600))
	file, err := os.Open(path)
	require.NoError(t, err)
	defer file.Close()
	control, theirControl := socketPair(t)
	defer theirControl.Close()
	network, theirNetwork := socketPair(t)
	defer theirNetwork.Close()
	c := &child{t, asDevice(t, theirControl, theirNetwork, file), control, network}
	require.NoError(t, c.cmd.Start())
	t.Cleanup(func() { _ = c.cmd.Wait() }) // The test's context has killed it, if it had not ended.
	c.write(control, setup)
	return c
}

func (c *child) write(to *os.File, message []byte) {
	c.t.Helper()
	_, err := to.Write(message)
	require.NoError(c.t, err)
}

func (c *child) read(from *os.File) []byte {
	c.t.Helper()
	message := make([]byte, 1500)
	n, err := from.Read(message)
	require.NoError(c.t, err)
	return message[:n]
}

func (c *child) reply() Reply {
	c.t.Helper()
	reply, err := ParseReply(c.read(c.control))
	require.NoError(c.t, err)
	return reply
}

func (c *child) ask(command Command) Reply {
	c.t.Helper()
	c.write(c.control, command.Append(nil))
	return c.reply()
}

func (c *child) sent() (p wire.Packet) {
	c.t.Helper()
	require.NoError(c.t, p.Parse(c.read(c.network)))
	return p
}

// serve sends the block's two chunks as they are.
func (c *child) serve() {
	c.t.Helper()
	for i, chunk := range []rlc.Chunk{
		{Coefficients: []byte{1, 0}, Payload: []byte(streamed[:4]), BlockBytes: len(streamed)},
		{Coefficients: []byte{0, 1}, Payload: []byte(streamed[4:]), BlockBytes: len(streamed)},
	} {
		p := wire.Packet{Kind: wire.B2DChunk, Block: 1, Device: 7, Slot: uint16(i + 1), Coded: chunk, PayloadBytes: 4}
		c.write(c.network, p.Append(nil))
	}
}

func TestADeviceActsOnlyUpToTheTimeThatItIsTold(t *testing.T) {
	const reportAt = 1050 * time.Millisecond
	c := start(t, "")
	assert.Equal(t, Reply{Deadline: time.Second}, c.reply())
	assert.Equal(t, Reply{Deadline: time.Second}, c.ask(Command{Verb: Ping, Time: time.Hour}))
	assert.Equal(t, Reply{Deadline: reportAt}, c.ask(Command{Verb: Step, Time: reportAt - 1}))
	assert.Equal(t, Reply{Deadline: 2 * time.Second, Sent: 2}, c.ask(Command{Verb: Step, Time: reportAt}))
	for _, kind := range []wire.Kind{wire.Status, wire.Report} {
		p := c.sent()
		assert.Equal(t, kind, p.Kind)
		assert.Equal(t, reportAt, p.At)
	}
}

func TestADeviceReadsOnlyAsManyPacketsAsItIsToldAndSkipsStrayOnes(t *testing.T) {
	c := start(t, "")
	c.reply()
	c.write(c.network, []byte("not a packet"))
	for range 3 {
		c.write(c.network, (&wire.Packet{Kind: wire.Schedule, Block: 1}).Append(nil))
	}
	assert.EqualValues(t, 2, c.ask(Command{Verb: Step, Packets: 2}).Signals)
	assert.EqualValues(t, 3, c.ask(Command{Verb: Step, Packets: 1}).Signals)
}

func TestADevicePlaysOutWhatItDecodesAndExitsAfterItsLastStatus(t *testing.T) {
	playout := filepath.Join(t.TempDir(), "playout")
	c := start(t, playout)
	c.reply()
	c.serve()
	assert.Equal(t, Reply{Deadline: wire.Never, Sent: 3}, c.ask(Command{Verb: Step, Packets: 2, Time: time.Hour}))
	require.NoError(t, c.cmd.Wait())
	assert.Equal(t, streamed, string(testkit.ReadFile(t, playout)))
	c.sent()
	assert.EqualValues(t, 2, c.sent().Chunks)
	last := c.sent().Previous
	assert.True(t, last.Decoded)
	assert.False(t, last.Corrupt)
}

func TestOnTheRealClockADeviceCatchesUpByItselfAndSaysHowLateItWas(t *testing.T) {
	c := start(t, "")
	c.reply()
	// Time zero was a minute ago, so all is overdue and nothing has to be waited for.
	c.ask(Command{Verb: Go, Time: time.Duration(time.Now().Add(-time.Minute).UnixNano())})
	assert.Equal(t, Reply{Deadline: wire.Never, Sent: 3}, c.reply())
	require.NoError(t, c.cmd.Wait())
	status := c.sent()
	// A packet holds lateness in whole microseconds.
	assert.Equal(t, 1050*time.Millisecond, (status.At - status.Late).Truncate(time.Microsecond))
	assert.Positive(t, status.Late)
}

func TestADeviceThatFailsTellsTheHarnessWhy(t *testing.T) {
	c := start(t, filepath.Join(t.TempDir(), "absent", "playout"))
	_, err := ParseReply(c.read(c.control))
	assert.ErrorContains(t, err, "absent/playout: no such file")
	assert.EqualError(t, c.cmd.Wait(), "exit status 1")
}

func TestADeviceEndsWhenItsHarnessHasGone(t *testing.T) {
	c := start(t, "")
	c.reply()
	c.control.Close()
	assert.EqualError(t, c.cmd.Wait(), "exit status 1")
}

func TestAProgramWithTheRoleButNoHarnessSaysWhatToUnset(t *testing.T) {
	empty, err := os.Open(os.DevNull)
	require.NoError(t, err)
	defer empty.Close()
	said, err := asDevice(t, empty).CombinedOutput()
	assert.EqualError(t, err, "exit status 1")
	assert.Contains(t, string(said), "D2DLAB_ROLE is set, but no harness speaks")
}
