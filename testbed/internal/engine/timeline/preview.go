package timeline

import (
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
)

// Preview predicts which devices a [Loop] will admit, and into which slots.
type Preview struct {
	roster   *crowd.Roster
	admitted wire.Block
}

// NewPreview starts before the first frame.
func NewPreview(b *blueprint.Run) *Preview {
	return &Preview{roster: crowd.NewRoster(&b.Crowd, b.Intervention)}
}

// Until lists the devices whose first frame is k or earlier, except those that it has listed before.
func (p *Preview) Until(k wire.Block) (coming []*crowd.Member) {
	// The loop lets a device in two frames before its first, and retires one in the frame after its last.
	const lag = 3
	for p.admitted < k {
		p.admitted++
		if p.admitted > lag {
			p.roster.Retire(p.admitted - lag)
		}
		coming = append(coming, p.roster.Admit(p.admitted)...)
	}
	return coming
}
