package source

// An MPEG transport stream is packets of 188 bytes, each of which starts with the same byte.
const packetBytes, syncByte = 188, 0x47

// framing is how those packets lie in a file. The zero value is that of any other file.
type framing struct {
	// stride is 188, or 192 with a time stamp before each packet as on Blu-ray, or 204 with parity after it as in DVB.
	stride int
	// sync is where the first whole packet starts.
	sync int
}

const (
	// syncsNeeded is how many sync bytes in a row tell a stream from chance.
	syncsNeeded = 5
	// sniffBytes is enough to know a stream that starts in mid-packet.
	sniffBytes = (syncsNeeded + 1) * 204
)

// findFraming looks for the first place from which packets follow one another.
func findFraming(data []byte) framing {
	for sync := range data {
		for _, stride := range [...]int{packetBytes, 192, 204} {
			if data[sync] == syncByte && packetsFollow(data[sync:], stride, sync == 0) {
				return framing{stride, sync}
			}
		}
	}
	return framing{}
}

// packetsFollow reports whether data starts with enough sync bytes a stride apart. Three are enough if the data is
// whole and has no room for more.
func packetsFollow(data []byte, stride int, whole bool) bool {
	const fewest = 3
	syncs := 0
	for ; syncs < syncsNeeded && syncs*stride < len(data); syncs++ {
		if data[syncs*stride] != syncByte {
			return false
		}
	}
	return syncs == syncsNeeded || whole && syncs >= fewest
}

// lead is how many bytes come before the first place at which the stream can be cut.
func (f framing) lead() int {
	const timeStamp = 4
	if f.stride == packetBytes+timeStamp {
		return (f.sync + f.stride - timeStamp) % f.stride
	}
	return f.sync % f.stride
}

// start gives the first bytes of a file, or all of a shorter one.
func (f *File) start(bytes int) []byte {
	start := make([]byte, bytes)
	n, _ := f.ReadAt(start, 0) // What cannot be read is of no known kind.
	return start[:n]
}

func (f *File) framing() framing {
	// A recording may begin with tags, or with the rest of a packet.
	const latestStart = 4096
	return findFraming(f.start(latestStart + sniffBytes))
}

// Cut divides the file into blocks of at most blockBytes. The blocks of a transport stream end between its packets, so
// that a player can go on after a lost block.
func (f *File) Cut(blockBytes int) Layout {
	layout, packets := Layout{BlockBytes: blockBytes, Size: f.Size}, f.framing()
	if packets.stride > 0 && blockBytes >= packets.stride {
		layout.BlockBytes -= blockBytes % packets.stride
		layout.FirstShortBy = (packets.stride - packets.lead()) % packets.stride
	}
	return layout
}

// BlockBytesFor is the least length of a block with which a transport stream takes so many frames.
func (f *File) BlockBytesFor(frames int64) int64 {
	packets := f.Cut(f.framing().stride)
	return (packets.Blocks() + frames - 1) / frames * int64(packets.BlockBytes)
}
