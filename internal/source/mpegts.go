package source

import (
	"bufio"
	"encoding/binary"
	"io"
	"time"
)

// An MPEG transport stream is packets of one size, each of which starts with the same byte.
const packetBytes, syncByte, sniffBytes = 188, 0x47, 3 * packetBytes

func isTransportStream(start []byte) bool {
	return len(start) >= sniffBytes && start[0] == syncByte && start[packetBytes] == syncByte && start[2*packetBytes] == syncByte
}

func (f *File) isTransportStream() bool {
	start := make([]byte, sniffBytes)
	n, _ := f.ReadAt(start, 0) // A short file is none.
	return isTransportStream(start[:n])
}

// Aligned cuts the length of a block down to whole packets of a transport stream, so that a player can go on after a lost one.
func (f *File) Aligned(blockBytes int) int {
	if blockBytes < packetBytes || !f.isTransportStream() {
		return blockBytes
	}
	return blockBytes - blockBytes%packetBytes
}

// BlockBytesFor is the least length of a block with which a transport stream takes so many frames.
func (f *File) BlockBytesFor(frames int64) int64 {
	return (f.Size + frames*packetBytes - 1) / (frames * packetBytes) * packetBytes
}

// Duration is how long a transport stream plays, by the clock references of its first programme. It is 0 for any other file.
func (f *File) Duration() time.Duration {
	if !f.isTransportStream() {
		return 0
	}
	const clockRate, longestStep = 90_000, 10 * 90_000
	var packet [packetBytes]byte
	var pid uint16
	var total, step, references int64
	in, last := bufio.NewReaderSize(io.NewSectionReader(f, 0, f.Size), 1<<20), int64(0)
	for {
		if _, err := io.ReadFull(in, packet[:]); err != nil {
			// The last reference is followed by about one more step.
			return time.Duration(float64(total+step) / clockRate * float64(time.Second))
		}
		hasReference := packet[0] == syncByte && packet[3]&0x20 != 0 && packet[4] >= 7 && packet[5]&0x10 != 0
		if own := binary.BigEndian.Uint16(packet[1:]) & 0x1fff; hasReference && (references == 0 || own == pid) {
			// The clock has 33 bits. Where it jumps, as between two recordings, the step before stands in.
			now := int64(binary.BigEndian.Uint64(packet[6:]) >> 31)
			if since := (now - last) & (1<<33 - 1); references > 0 && since < longestStep {
				step = since
			}
			pid, last, total, references = own, now, total+step, references+1
		}
	}
}
