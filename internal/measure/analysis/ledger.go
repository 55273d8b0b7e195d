package analysis

import (
	"fmt"
	"io"

	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
)

// ledger writes a row for each life of a device, when that life ends.
type ledger struct {
	out   io.Writer
	tally *tally
	line  []byte
	err   error
}

type life struct {
	sums
	number uint32
	first  wire.Block
}

func newLedger(out io.Writer, t *tally) *ledger {
	l := &ledger{out: out, tally: t}
	_, l.err = io.WriteString(out, "device,life,behaviour,first_frame,frames,decoded,cost,paid,net_cost,entry_fee\n")
	return l
}

func (l *ledger) add(r *row, current *life) {
	if l == nil {
		return
	}
	if r.fresh || current.frames == 0 {
		l.end(r.member, current)
		*current = life{number: r.life, first: r.frame}
	}
	current.add(r, &l.tally.model)
}

func (l *ledger) end(m *crowd.Member, past *life) {
	if l == nil || past.frames == 0 || l.err != nil {
		return
	}
	t := l.tally
	line := fmt.Appendf(l.line[:0], "%d,%d,%s,%d,%d,%d,",
		m.Device, past.number, t.behaviourOf(m).name, past.first, past.frames, past.decoded)
	line = append(appendAmount(line, past.cost), ',')
	if paid := t.model.Payment(past.transfer); t.priced {
		line = append(appendAmount(line, paid), ',')
		line = append(appendAmount(line, past.cost+t.fees(&past.sums)-paid), ',')
		line = appendAmount(line, t.fees(&past.sums))
	} else {
		line = append(line, ",,"...)
	}
	line = append(line, '\n')
	l.line = line
	_, l.err = l.out.Write(l.line)
}

func (l *ledger) failure() error {
	if l == nil {
		return nil
	}
	return l.err
}
