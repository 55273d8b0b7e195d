package advice

import (
	"fmt"
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/allocator"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
)

// AllAlike reports whether two or more allocators share, and all of those deliver the same.
func AllAlike(deliveries map[string]float64) bool {
	const alike = 0.002
	var sharing []float64
	for name, delivery := range deliveries {
		if allocator.Of(name).Shares() {
			sharing = append(sharing, delivery)
		}
	}
	return len(sharing) > 1 && slices.Max(sharing)-slices.Min(sharing) <= alike
}

// OnAmpleSlots explains why allocators did alike, if more slots would be of no use. It suggests
// the most slots with which even the best sharing loses blocks for want of them.
func OnAmpleSlots(b *blueprint.Model) Advice {
	const noticeable = 0.02
	model := b.MeanField()
	bestWith := func(slots int) float64 {
		model.Slots = slots
		return model.BestDelivery()
	}
	// With a slot for each chunk of a block, nobody has to give up a block, whoever goes first.
	ample := bestWith(b.Chunks)
	if b.Slots < b.Chunks || ample == 0 {
		return Advice{}
	}
	const text = "The allocators do alike because there are enough slots for everyone"
	for slots := b.Chunks - 1; slots > 0; slots-- {
		if best := bestWith(slots); best > 0 && best < ample-noticeable {
			return set(fmt.Sprint("d2d.slots=", slots)).within(text+"; to tell them apart, ", ".")
		}
	}
	return say(text + ", and devices hardly need one another; to tell them apart, lower b2d.send.")
}
