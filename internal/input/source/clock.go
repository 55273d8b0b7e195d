package source

import (
	"bufio"
	"encoding/binary"
	"io"
	"iter"
	"slices"
	"time"
)

// Playing is how long a transport stream plays, going by its program clock references (PCRs).
type Playing struct {
	// Duration is 0 for any other file, and for one with fewer than two references.
	Duration time.Duration
	// Breaks counts the places where the clock does not simply go on, as between two recordings. Each counts as
	// one usual step.
	Breaks int
}

// clockTicks counts on the PCR's base clock, which has 33 bits and runs at 90 kHz.
type clockTicks int64

const (
	ticksPerSecond clockTicks = 90_000
	clockMask      clockTicks = 1<<33 - 1
)

// pcrStep is what passed on one PID's clock from one reference to the next.
type pcrStep struct {
	pid   uint16
	ticks clockTicks
	// broken means that it is the PID's first reference, that the stream has flagged a jump, or that the clock went back.
	broken bool
}

// Playing measures the playing time, for which it reads the whole file.
func (f *File) Playing() Playing {
	if f.framing().stride == 0 {
		return Playing{}
	}
	steps := pcrSteps(packets(io.NewSectionReader(f, 0, f.Size)))
	markJumps(steps)
	return playingTime(steps)
}

// packets yields each whole packet of a transport stream. Where bytes are missing, or another recording begins, it
// finds the framing again.
func packets(r io.Reader) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		in, stride := bufio.NewReaderSize(r, 1<<20), 0
		for {
			// At the end of the file, Peek and Discard do what they can.
			ahead, _ := in.Peek(2 * sniffBytes)
			switch {
			case len(ahead) < packetBytes:
				return
			case stride > 0 && ahead[0] == syncByte && (len(ahead) <= stride || ahead[stride] == syncByte):
				if !yield(ahead[:packetBytes]) {
					return
				}
				_, _ = in.Discard(stride)
			default:
				found := findFraming(ahead)
				stride = found.stride
				if stride == 0 {
					found.sync = sniffBytes
				}
				_, _ = in.Discard(found.sync)
			}
		}
	}
}

func pcrSteps(packets iter.Seq[[]byte]) (steps []pcrStep) {
	const damaged, hasAdaptation, discontinuous, hasPCR, pidBits = 0x80, 0x20, 0x80, 0x10, 0x1fff
	last, flagged := map[uint16]clockTicks{}, map[uint16]bool{}
	for p := range packets {
		if p[1]&damaged != 0 || p[3]&hasAdaptation == 0 || p[4] == 0 {
			continue
		}
		pid := binary.BigEndian.Uint16(p[1:]) & pidBits
		// The flag may come in an earlier packet than the reference that it is about.
		flagged[pid] = flagged[pid] || p[5]&discontinuous != 0
		if p[4] < 7 || p[5]&hasPCR == 0 {
			continue
		}
		now := clockTicks(binary.BigEndian.Uint64(p[6:]) >> 31)
		before, seen := last[pid]
		ticks := (now - before) & clockMask
		steps = append(steps, pcrStep{pid: pid, ticks: ticks, broken: !seen || flagged[pid] || ticks > clockMask/2})
		last[pid], flagged[pid] = now, false
	}
	return steps
}

// markJumps marks as broken each step that is far longer than is usual on its PID. The standard asks for a PCR every
// 0.1 s, but a slide show may have one only with each picture.
func markJumps(steps []pcrStep) {
	const timesUsual, shortestJump = 4, ticksPerSecond / 2
	byPID := map[uint16][]clockTicks{}
	for _, s := range steps {
		if !s.broken {
			byPID[s.pid] = append(byPID[s.pid], s.ticks)
		}
	}
	for _, lengths := range byPID {
		slices.Sort(lengths)
	}
	for i, s := range steps {
		if lengths := byPID[s.pid]; !s.broken {
			usual := lengths[(len(lengths)-1)*9/10]
			steps[i].broken = s.ticks > max(timesUsual*usual, shortestJump)
		}
	}
}

// playingTime adds up the steps of one PID, since the programmes of a stream play side by side. It switches to another
// PID once the first has fallen silent.
func playingTime(steps []pcrStep) (p Playing) {
	if len(steps) == 0 {
		return p
	}
	const longestSilence = ticksPerSecond
	followed := steps[0].pid
	var total, usual clockTicks
	// sinceFollowed has what has passed on each other clock since the last reference of the followed one.
	sinceFollowed := map[uint16]clockTicks{}
	follow := func(pid uint16) {
		followed, total = pid, total+usual+sinceFollowed[pid]
		p.Breaks++
		clear(sinceFollowed)
	}
	for _, s := range steps[1:] {
		switch {
		case s.pid == followed && s.broken:
			follow(s.pid)
		case s.pid == followed:
			total, usual = total+s.ticks, s.ticks
			clear(sinceFollowed)
		case !s.broken:
			sinceFollowed[s.pid] += s.ticks
			if sinceFollowed[s.pid] > max(longestSilence, 4*usual) && sinceFollowed[s.pid] > s.ticks {
				follow(s.pid)
				usual = s.ticks
			}
		}
	}
	if last := steps[len(steps)-1]; sinceFollowed[last.pid] > 4*usual {
		follow(last.pid)
	}
	// The last reference is followed by about one more step.
	p.Duration = time.Duration(float64(total+usual) / float64(ticksPerSecond) * float64(time.Second))
	return p
}
