package analysis

import (
	"fmt"
	"io"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
)

// ledger writes a line of ledger.csv for each life of a device, when that life ends.
type ledger struct {
	ignoring
	file    csvFile
	b       *blueprint.Model
	pricing *pricing
	lives   crowd.Slots[life]
}

type life struct {
	sums
	number uint32
	first  wire.Block
}

func newLedger(out io.Writer, b *blueprint.Model, p *pricing) *ledger {
	const header = "device,life,behaviour,first_frame,frames,decoded,cost,paid,net_cost,entry_fee\n"
	return &ledger{file: csvFile{out, []byte(header)}, b: b, pricing: p}
}

func (l *ledger) addRow(r *row) {
	if r.newLife && !r.first {
		l.endLife(r.member)
	}
	if r.newLife || r.first {
		*l.lives.Reset(r.member) = life{number: r.life, first: r.frame}
	}
	l.lives.Of(r.member).add(r.sums)
}

func (l *ledger) endDevice(m *crowd.Member, _ wire.Block) { l.endLife(m) }

func (l *ledger) endLife(m *crowd.Member) {
	past, money := l.lives.Of(m), ",,"
	if paid, fees := l.pricing.payment(past.transfer), l.pricing.fees(&past.sums); l.pricing.whole {
		money = fmt.Sprintf("%.10g,%.10g,%.10g", paid, past.cost+fees-paid, fees)
	}
	l.file.text = fmt.Appendf(l.file.text, "%d,%d,%s,%d,%d,%d,%.10g,%s\n",
		m.Device, past.number, behaviourName(l.b, m.Label), past.first, past.frames, past.decoded, past.cost, money)
}

func (l *ledger) flush() error { return l.file.flush() }
