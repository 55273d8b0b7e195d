package usercmd

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"io"
	"time"

	"github.com/d2dlab/d2dlab/node/wire"
)

// The harness writes no file, since in a private kernel it could reach none. It sends records to its parent.
type recordKind byte

const (
	packetRecord recordKind = iota + 1
	logRecord
	logEndRecord
	// A file from a host's folder has its path in the first, and its content in the pieces that follow.
	fileRecord
	filePieceRecord
	// The outcome comes last, in JSON.
	outcomeRecord
)

type record struct {
	kind recordKind
	// tap is where a packet was seen. For a log or a file it has only the device's number, or 0 for the server.
	tap wire.Tap
	// at is a packet's time in nanoseconds since 1970, and length is its full size. data may hold only its first bytes.
	at     int64
	length int
	data   []byte
}

const (
	// metadataSize is the part of a header that describes a packet. The size of the data follows it.
	metadataSize = 18
	headerSize   = metadataSize + 4
)

func (r *record) appendMetadata(b []byte) []byte {
	b = append(b, byte(r.kind), byte(r.tap.Place))
	b = binary.BigEndian.AppendUint32(b, r.tap.Number)
	b = binary.BigEndian.AppendUint64(b, uint64(r.at))
	return binary.BigEndian.AppendUint32(b, uint32(r.length))
}

// read reuses the record's data.
func (r *record) read(in io.Reader) error {
	var header [headerSize]byte
	if _, err := io.ReadFull(in, header[:]); err != nil {
		return err
	}
	r.kind = recordKind(header[0])
	r.tap = wire.Tap{Place: wire.Place(header[1]), Number: binary.BigEndian.Uint32(header[2:])}
	r.at = int64(binary.BigEndian.Uint64(header[6:]))
	r.length = int(binary.BigEndian.Uint32(header[14:]))
	r.data = append(r.data[:0], make([]byte, binary.BigEndian.Uint32(header[metadataSize:]))...)
	_, err := io.ReadFull(in, r.data)
	return err
}

// sender buffers packet records, and flushes after any other kind.
type sender struct {
	out    *bufio.Writer
	header []byte
}

func newSender(out io.Writer) *sender { return &sender{out: bufio.NewWriterSize(out, 1<<16)} }

func (s *sender) send(r record) error {
	s.header = binary.BigEndian.AppendUint32(r.appendMetadata(s.header[:0]), uint32(len(r.data)))
	_, _ = s.out.Write(s.header) // The next write fails too.
	if _, err := s.out.Write(r.data); err != nil || r.kind == packetRecord {
		return err
	}
	return s.out.Flush()
}

func (s *sender) packet(tap wire.Tap, at time.Time, kept []byte, length int) error {
	return s.send(record{kind: packetRecord, tap: tap, at: at.UnixNano(), length: length, data: kept})
}

func (s *sender) outcome(o *Outcome) error {
	text, err := json.Marshal(o)
	if err != nil {
		return err
	}
	return s.send(record{kind: outcomeRecord, data: text})
}

func hostRecord(kind recordKind, host wire.Device, data []byte) record {
	return record{kind: kind, tap: wire.Tap{Number: uint32(host)}, data: data}
}

// pieceSender sends the output of one host, or one of its files.
type pieceSender struct {
	*sender
	kind recordKind
	host wire.Device
}

func (p pieceSender) Write(piece []byte) (int, error) {
	return len(piece), p.send(hostRecord(p.kind, p.host, piece))
}
