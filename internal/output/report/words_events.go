package report

import (
	"fmt"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/internal/measure/history"
)

// eventEffects has a few sentences on each scripted event.
func eventEffects(s *history.Story) (paragraphs []string) {
	for i, now := range s.Stretches[1:] {
		if now.Events == nil {
			return append(paragraphs, fmt.Sprintf("The events from frame %d on are not described.", now.First))
		}
		seconds := (time.Duration(now.First-1) * s.Frame).Seconds()
		text := fmt.Sprintf("%d. In frame %d (%g s), %s.",
			i+1, now.First, seconds, shorten(strings.Join(now.Events, ", and "), 200))
		if now.Blocks > 0 {
			text += fmt.Sprintf(" Delivery was %s from then until %s.",
				percent(now.Delivery()), either(i+2 < len(s.Stretches), "the next event", "the end"))
		}
		paragraphs = append(paragraphs, text+describeEffect(now, i+2 < len(s.Stretches)))
	}
	return paragraphs
}

func describeEffect(s history.Stretch, moreFollow bool) string {
	e := s.Effect
	if e == nil || e.With.Blocks == 0 || e.Without.Blocks == 0 {
		return ""
	}
	text := fmt.Sprintf(" Without this event%s, it would have been %s.",
		either(moreFollow, " and the later ones", ""), percent(e.Without.Delivery()))
	if e.With != s.Count {
		// The real clock and netem have draws of their own.
		text = fmt.Sprintf(" In a simulation, which the rest of this paragraph describes, it is %s with this event and %s without.",
			percent(e.With.Delivery()), percent(e.Without.Delivery()))
	}
	return text + " " + describeHit(e.Hit)
}

func describeHit(h *history.Hit) string {
	if h == nil {
		return "No device clearly lost more because of it."
	}
	text := fmt.Sprintf("Device %d suffered most: it lost %d of its %d blocks%s, against %d without the event. That began in frame %d. The main cause: %s.",
		h.Device, h.Lost, h.Blocks, either(h.ToTheEnd, " until the end", ""), h.Lost-h.Harm(),
		h.FirstLoss, causeOf(h.Cause).why)
	if h.Size != h.SizeWithout {
		text += fmt.Sprintf(" Its cluster had gone from %s to %d.", count(h.SizeWithout, "device"), h.Size)
	}
	var alike []string
	for _, device := range h.Alike {
		alike = append(alike, fmt.Sprint(device))
	}
	if len(alike) > 0 {
		text += " The same goes for " + either(len(alike) > 1, "devices ", "device ") + inAList(alike) + "."
	}
	return text
}
