package analysis

import (
	"fmt"
	"io"

	"github.com/d2dlab/d2dlab/node/wire"
)

// ledger writes a row for each life of a device, when that life ends.
type ledger struct {
	out   io.Writer
	tally *tally
	lives []life
	line  []byte
	err   error
}

type life struct {
	sums
	number uint32
	first  wire.Block
}

func newLedger(out io.Writer, t *tally, devices int) *ledger {
	l := &ledger{out: out, tally: t, lives: make([]life, devices)}
	_, l.err = io.WriteString(out, "device,life,behaviour,first_frame,frames,decoded,cost,paid,net_cost\n")
	return l
}

func (l *ledger) add(r *row) {
	if r.fresh || l.lives[r.device].frames == 0 {
		l.end(r.device)
		l.lives[r.device] = life{number: r.life, first: r.frame}
	}
	l.lives[r.device].add(r, &l.tally.model)
}

func (l *ledger) end(device wire.Device) {
	past, t := &l.lives[device], l.tally
	if past.frames == 0 || l.err != nil {
		return
	}
	line := fmt.Appendf(l.line[:0], "%d,%d,%s,%d,%d,%d,", device, past.number, t.groups[t.groupOf[device]].label, past.first, past.frames, past.decoded)
	line = append(appendAmount(line, past.cost), ',')
	if paid := t.model.Payment(past.transfer); t.priced {
		line = appendAmount(append(appendAmount(line, paid), ','), past.cost-paid)
	} else {
		line = append(line, ',')
	}
	line = append(line, '\n')
	l.line = line
	_, l.err = l.out.Write(l.line)
}

// close writes the lives that the end of the run cuts short.
func (l *ledger) close() error {
	if l != nil {
		for device := range l.lives {
			l.end(wire.Device(device))
		}
	}
	return l.failure()
}

func (l *ledger) failure() error {
	if l == nil {
		return nil
	}
	return l.err
}
