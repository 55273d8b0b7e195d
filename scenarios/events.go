package scenarios

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/input/yamltree"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
)

// event is a scripted event as it was written.
type event struct {
	yamltree.Origin
	action blueprint.Action
	// subject is a device or, for a join, a cluster.
	frame, subject, to, frames int
}

func eventSyntax() syntax[event] {
	frame, subject := integer(1, maxFrames), integer(1, maxDevices)
	examples := map[blueprint.Action]string{
		blueprint.Leave: "{frame: 100, leave: 2}", blueprint.Kill: "{frame: 150, kill: 3}",
		blueprint.Join: "{frame: 200, join: 1}",
		blueprint.Move: "{frame: 250, move: 4, to: 2}", blueprint.Outage: "{frame: 300, outage: 1, frames: 20}",
	}
	actions := []string{"leave", "kill", "join", "move", "outage"}
	properties := map[string]*schema{"frame": &frame.schema, "frames": &frame.schema, "to": &subject.schema}
	for _, action := range actions {
		properties[action] = &subject.schema
	}
	return syntax[event]{
		read: func(v *yamltree.Value) (event, error) {
			r := readRecord("churn.events", v, append([]string{"frame", "to", "frames"}, actions...), examples[blueprint.Leave])
			given := slices.DeleteFunc(slices.Clone(actions), func(a string) bool { return r.fields[a] == nil })
			if len(given) != 1 {
				return event{}, cmp.Or(r.err, errors.New("an event takes exactly one of "+strings.Join(actions, ", ")))
			}
			e := event{
				v.Origin, blueprint.Action(given[0]),
				readField(r, "frame", frame), readField(r, given[0], subject), readField(r, "to", subject), readField(r, "frames", frame),
			}
			if r.err == nil && (e.frame == 0 || (e.to > 0) != (e.action == blueprint.Move) ||
				(e.frames > 0) != (e.action == blueprint.Outage)) {
				return e, fmt.Errorf("a key is missing or does not belong; write it like %s", examples[e.action])
			}
			return e, r.err
		},
		write: func(e event) string {
			extra := map[blueprint.Action]string{
				blueprint.Move: fmt.Sprint(", to: ", e.to), blueprint.Outage: fmt.Sprint(", frames: ", e.frames),
			}
			return fmt.Sprintf("{frame: %d, %s: %d%s}", e.frame, e.action, e.subject, extra[e.action])
		},
		schema: object(properties, "frame"),
	}
}

type act string

const (
	freeRide    act = "free-ride"
	staySilent  act = "stay-silent"
	misreport   act = "misreport-deficit"
	hideChunks  act = "hide-chunks"
	claimChunks act = "claim-chunks"
	neverGiveUp act = "never-give-up"
)

func (a act) takesAmount() bool { return a == misreport || a == hideChunks || a == claimChunks }

// behaviour is a device's dishonesty as it was written.
type behaviour struct {
	yamltree.Origin
	device int
	act    act
	by     float64
}

func behaviourSyntax() syntax[behaviour] {
	device, acts, amount := integer(1, maxDevices),
		choice(freeRide, misreport, hideChunks, claimChunks, staySilent, neverGiveUp), number(-maxDeficit, maxDeficit)
	const example = "{device: 1, act: free-ride} or {device: 2, act: hide-chunks, by: 1}"
	return syntax[behaviour]{
		read: func(v *yamltree.Value) (behaviour, error) {
			r := readRecord("behaviours", v, []string{"device", "act", "by"}, example)
			b := behaviour{Origin: v.Origin, device: readField(r, "device", device), act: readField(r, "act", acts)}
			if b.act == hideChunks || b.act == claimChunks {
				b.by = float64(readField(r, "by", integer(0, maxSend)))
			} else {
				b.by = readField(r, "by", amount)
			}
			if r.err == nil && (b.device == 0 || b.act == "" || (r.fields["by"] != nil) != b.act.takesAmount()) {
				return b, fmt.Errorf("give device and act, and `by` only with %s, %s or %s, as in %s",
					misreport, hideChunks, claimChunks, example)
			}
			return b, r.err
		},
		write: func(b behaviour) string {
			if b.act.takesAmount() {
				return fmt.Sprintf("{device: %d, act: %s, by: %s}", b.device, b.act, formatNumber(b.by))
			}
			return fmt.Sprintf("{device: %d, act: %s}", b.device, b.act)
		},
		schema: object(map[string]*schema{"device": &device.schema, "act": &acts.schema, "by": &amount.schema},
			"device", "act"),
	}
}
