package scenarios

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/fault"
)

// listOf reads a list. Errors name the line of the item at fault.
func listOf[T any](path string, item syntax[T], example string) syntax[[]T] {
	return syntax[[]T]{
		read: func(v *value) ([]T, error) {
			if v.kind != list && v.kind != null {
				return nil, fmt.Errorf("it takes a list, such as %s", example)
			}
			items := make([]T, len(v.items))
			for i, entry := range v.items {
				var err error
				if items[i], err = item.read(entry); err != nil {
					return nil, entry.locate(path, err)
				}
			}
			return items, nil
		},
		write: func(items []T) string {
			texts := make([]string, len(items))
			for i, entry := range items {
				texts[i] = item.write(entry)
			}
			if len(texts) > 0 && strings.HasPrefix(texts[0], "{") {
				return "\n- " + strings.Join(texts, "\n- ")
			}
			return "[" + strings.Join(texts, ", ") + "]"
		},
		schema: schema{Type: "array", Items: &item.schema},
	}
}

// locate adds a place to an error that has none yet.
func (o origin) locate(path string, err error) error {
	if err == nil || fault.IsInput(err) {
		return err
	}
	return o.errorf(path, "%v", err)
}

// span reads [low, high], or one value for both.
func span[T cmp.Ordered](path string, end syntax[T], example string) syntax[[2]T] {
	ends := listOf(path, end, example)
	ends.schema.MinItems, ends.schema.MaxItems = 2, 2
	return syntax[[2]T]{
		read: func(v *value) ([2]T, error) {
			if v.kind == scalar {
				one, err := end.read(v)
				return [2]T{one, one}, err
			}
			both, err := ends.read(v)
			if err != nil {
				return [2]T{}, err
			}
			if len(both) != 2 || both[0] > both[1] {
				return [2]T{}, fmt.Errorf("it takes the lowest and then the highest, such as %s", example)
			}
			return [2]T(both), nil
		},
		write:  func(both [2]T) string { return ends.write(both[:]) },
		schema: either(ends.schema, end.schema),
	}
}

func sendCounts() syntax[[]int] {
	count := integer(0, maxSend)
	counts := listOf("b2d.send", count, "[3, 4, 5]")
	counts.schema.MinItems, counts.schema.MaxItems = 1, maxSend
	return syntax[[]int]{
		read: func(v *value) ([]int, error) {
			if v.kind != list {
				n, err := count.read(v)
				return []int{n}, err
			}
			if len(v.items) == 0 || len(v.items) > maxSend {
				return nil, fmt.Errorf("list 1 to %d numbers, such as [3, 4, 5]", maxSend)
			}
			return counts.read(v)
		},
		write: func(ns []int) string {
			if len(ns) == 1 {
				return count.write(ns[0])
			}
			return counts.write(ns)
		},
		schema: either(count.schema, counts.schema),
	}
}

// record is one item of a list, such as {frame: 100, leave: 2}.
type record struct {
	path   string
	fields map[string]*value
	// err is the first error in reading a field.
	err error
}

func readRecord(path string, v *value, names []string, example string) (*record, error) {
	if v.kind != mapping {
		return nil, fmt.Errorf("each item looks like %s", example)
	}
	r := &record{path: path, fields: map[string]*value{}}
	for _, f := range v.fields {
		name, found := match(f.name, names)
		if !found {
			return nil, f.errorf(path, "unknown key %q; %s", clip(f.name), fault.Suggest(f.name, names))
		}
		if r.fields[name] != nil {
			return nil, f.errorf(path, "%s is given twice; keep one, or start a new item with a dash", name)
		}
		r.fields[name] = f.value
	}
	return r, nil
}

// take reads a field, which is the zero value if absent.
func take[T any](r *record, name string, s syntax[T]) (result T) {
	if v := r.fields[name]; v != nil && r.err == nil {
		var err error
		result, err = s.read(v)
		r.err = v.locate(r.path+": "+name, err)
	}
	return result
}

// event is a scripted event as it was written.
type event struct {
	origin
	action blueprint.Action
	// subject is a device or, for a join, a cluster.
	frame, subject, to, frames int
}

func eventSyntax() syntax[event] {
	frame, subject := integer(1, maxFrames), integer(1, maxDevices)
	examples := map[blueprint.Action]string{
		blueprint.Leave: "{frame: 100, leave: 2}", blueprint.Kill: "{frame: 150, kill: 3}", blueprint.Join: "{frame: 200, join: 1}",
		blueprint.Move: "{frame: 250, move: 4, to: 2}", blueprint.Outage: "{frame: 300, outage: 1, frames: 20}",
	}
	actions := []string{"leave", "kill", "join", "move", "outage"}
	properties := map[string]*schema{"frame": &frame.schema, "frames": &frame.schema, "to": &subject.schema}
	for _, action := range actions {
		properties[action] = &subject.schema
	}
	return syntax[event]{
		read: func(v *value) (event, error) {
			r, err := readRecord("churn.events", v, append([]string{"frame", "to", "frames"}, actions...), examples[blueprint.Leave])
			if err != nil {
				return event{}, err
			}
			given := slices.DeleteFunc(slices.Clone(actions), func(a string) bool { return r.fields[a] == nil })
			if len(given) != 1 {
				return event{}, errors.New("an event takes exactly one of " + strings.Join(actions, ", "))
			}
			e := event{
				v.origin, blueprint.Action(given[0]),
				take(r, "frame", frame), take(r, given[0], subject), take(r, "to", subject), take(r, "frames", frame),
			}
			if r.err == nil && (e.frame == 0 || (e.to > 0) != (e.action == blueprint.Move) || (e.frames > 0) != (e.action == blueprint.Outage)) {
				return e, fmt.Errorf("a key is missing or does not belong; write it like %s", examples[e.action])
			}
			return e, r.err
		},
		write: func(e event) string {
			extra := map[blueprint.Action]string{blueprint.Move: fmt.Sprint(", to: ", e.to), blueprint.Outage: fmt.Sprint(", frames: ", e.frames)}
			return fmt.Sprintf("{frame: %d, %s: %d%s}", e.frame, e.action, e.subject, extra[e.action])
		},
		schema: object(properties, "frame"),
	}
}

type act string

const (
	freeRide   act = "free-ride"
	staySilent act = "stay-silent"
	misreport  act = "misreport-deficit"
	hideChunks act = "hide-chunks"
)

func (a act) takesAmount() bool { return a == misreport || a == hideChunks }

// behaviour is a device's dishonesty as it was written.
type behaviour struct {
	origin
	device int
	act    act
	by     float64
}

func behaviourSyntax() syntax[behaviour] {
	device, acts, amount := integer(1, maxDevices), choice(freeRide, misreport, hideChunks, staySilent), number(-maxDeficit, maxDeficit)
	const example = "{device: 1, act: free-ride} or {device: 2, act: hide-chunks, by: 1}"
	return syntax[behaviour]{
		read: func(v *value) (behaviour, error) {
			r, err := readRecord("behaviours", v, []string{"device", "act", "by"}, example)
			if err != nil {
				return behaviour{}, err
			}
			b := behaviour{origin: v.origin, device: take(r, "device", device), act: take(r, "act", acts)}
			if b.act == hideChunks {
				b.by = float64(take(r, "by", integer(0, maxSend)))
			} else {
				b.by = take(r, "by", amount)
			}
			if r.err == nil && (b.device == 0 || b.act == "" || (r.fields["by"] != nil) != b.act.takesAmount()) {
				return b, fmt.Errorf("give device and act, and `by` only with %s or %s, as in %s", misreport, hideChunks, example)
			}
			return b, r.err
		},
		write: func(b behaviour) string {
			if b.act.takesAmount() {
				return fmt.Sprintf("{device: %d, act: %s, by: %s}", b.device, b.act, formatNumber(b.by))
			}
			return fmt.Sprintf("{device: %d, act: %s}", b.device, b.act)
		},
		schema: object(map[string]*schema{"device": &device.schema, "act": &acts.schema, "by": &amount.schema}, "device", "act"),
	}
}
