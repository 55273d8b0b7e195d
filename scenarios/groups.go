package scenarios

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/input/linktrace"
	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/input/yamltree"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/node/wire"
)

// b2dSettings is the keys under b2d that a group can also have.
type b2dSettings struct {
	blueprint.B2D
	traces []*input[link.Trace]
}

func (s *b2dSettings) keys(prefix string) []key {
	return []key{
		bind(prefix+"send", &s.Send, sendCounts(),
			"Chunks sent to a device in a frame: a number, a list to draw from, or auto for the fewest that meet the target in its cluster"),
		bind(prefix+"loss", &s.Loss, percentage, "Share of chunks lost, with its % sign").alsoForExec(),
		bind(prefix+"burst", &s.Burst, number(0, 1e6), "Mean length of a run of losses; 0 is independent loss").alsoForExec(),
		bind(prefix+"delay", &s.Delay, duration(0, maxFrame), "One-way delay").alsoForExec(),
		bind(prefix+"jitter", &s.Jitter, duration(0, 2*time.Second),
			"The delay varies uniformly by up to this much either way").alsoForExec(),
		bind(prefix+"rate", &s.BitsPerSecond, optional("none", rate), "Rate of each device's link, such as 2mbit").alsoForExec(),
		bind(prefix+"trace", &s.traces, linkTraces(),
			"A recorded link in place of the rate, or a list dealt to the devices in turn").alsoForExec(),
		bind(prefix+"trace_start", &s.TraceStart, orWord("random", blueprint.RandomStart, duration(0, longestStart)),
			"Where in its trace each device starts").alsoForExec(),
		bind(prefix+"queue", &s.Queue, integer(1, maxQueue), "Packets that a link holds, in each direction").alsoForExec(),
		bind(prefix+"uplink.loss", &s.Uplink.Loss, percentage,
			"For exec: share of a device's packets lost on the way to the server").alsoForExec(),
		bind(prefix+"uplink.delay", &s.Uplink.Delay, duration(0, maxFrame), "For exec: one-way delay to the server").alsoForExec(),
		bind(prefix+"uplink.rate", &s.Uplink.BitsPerSecond, optional("none", rate),
			"For exec: each device's rate to the server").alsoForExec(),
	}
}

func linkTraces() syntax[[]*input[link.Trace]] {
	one := file(linktrace.MaxBytes, linktrace.Read)
	several := listOf("b2d.trace", one, "[bus.csv, train.csv]")
	return syntax[[]*input[link.Trace]]{
		read: func(v *yamltree.Value) ([]*input[link.Trace], error) {
			if len(v.Items) > maxTraces {
				return nil, fmt.Errorf("list at most %d traces", maxTraces)
			}
			traces, err := several.read(v.AsList())
			return slices.DeleteFunc(traces, func(t *input[link.Trace]) bool { return t == nil }), err
		},
		write: func(traces []*input[link.Trace]) string {
			if len(traces) > 1 {
				return several.write(traces)
			}
			return one.write(append(traces, nil)[0])
		},
		schema: anyOf(one.schema, several.schema),
	}
}

// group is a group of devices as it was written. Only the keys of b2d that given lists count.
type group struct {
	yamltree.Origin
	name    string
	devices []int
	share   float64
	b2d     b2dSettings
	given   []string
}

const groupExample = "{name: edge, devices: [4, 7], b2d: {loss: 60%}} or {name: bus, share: 25%, b2d: {trace: bus.csv}}"

func groupSyntax() syntax[group] {
	name, device := text(maxNameLength), integer(1, maxDevices)
	devices, b2d := listOf("groups: devices", device, "[4, 7]"), object(map[string]*schema{})
	for _, k := range new(b2dSettings).keys("") {
		// A key such as uplink.loss may be written with its dot, or within its section.
		b2d.Properties[k.path] = &k.schema
		b2d.put(k.path, &k.schema)
	}
	return syntax[group]{
		read: func(v *yamltree.Value) (group, error) {
			r := readRecord("groups", v, []string{"name", "devices", "share", "b2d"}, groupExample)
			g := group{
				Origin: v.Origin, name: readField(r, "name", name), devices: readField(r, "devices", devices), share: readField(r, "share", share),
			}
			if r.err == nil && (g.name == "" || (r.fields["devices"] == nil) == (r.fields["share"] == nil)) {
				return g, fmt.Errorf("give a name, and either devices or a share, as in %s", groupExample)
			}
			if r.err == nil && r.fields["b2d"] != nil {
				r.err = g.readB2D(r.fields["b2d"])
			}
			return g, r.err
		},
		write: func(g group) string {
			who, own := "share: "+formatPercent(g.share), []string{}
			if g.devices != nil {
				who = "devices: " + devices.write(g.devices)
			}
			for _, k := range g.b2d.keys("") {
				if slices.Contains(g.given, k.path) {
					own = append(own, k.path+": "+k.write())
				}
			}
			return fmt.Sprintf("{name: %s, %s, b2d: {%s}}", quote(g.name), who, strings.Join(own, ", "))
		},
		schema: object(map[string]*schema{"name": &name.schema, "devices": &devices.schema,
			"share": &share.schema, "b2d": &b2d}, "name"),
	}
}

// flatten spells the keys of the sections within a mapping with dots, as in uplink.loss.
func flatten(v *yamltree.Value) *yamltree.Value {
	flat := *v
	flat.Fields = nil
	for _, f := range v.Fields {
		if f.Value.Kind != yamltree.Mapping {
			flat.Fields = append(flat.Fields, f)
		}
		for _, inner := range f.Value.Fields {
			inner.Name = f.Name + "." + inner.Name
			flat.Fields = append(flat.Fields, inner)
		}
	}
	return &flat
}

func (g *group) readB2D(v *yamltree.Value) error {
	keys, names := g.b2d.keys(""), []string{}
	for _, k := range keys {
		names = append(names, k.path)
	}
	r := readRecord("groups: b2d", flatten(v), names, "{loss: 60%, send: 6}")
	for _, k := range keys {
		if value := r.fields[k.path]; value != nil && r.err == nil {
			r.err = value.Locate("groups: b2d."+k.path, k.read(value))
			g.given = append(slices.Clone(g.given), k.path)
		}
	}
	return r.err
}

func (g *group) overrideB2D(key string, v *yamltree.Value) error {
	return g.readB2D(yamltree.Field{Name: key, Origin: v.Origin, Value: v}.Section())
}

// overrideGroup applies an override such as groups.edge.b2d.loss=40%. A * in place of the name stands for every group.
func (s *settings) overrideGroup(path string, v *yamltree.Value) error {
	rest := strings.TrimPrefix(path, "groups.")
	// The scenario that these settings were copied from has the same list.
	s.groups = slices.Clone(s.groups)
	if key, ofAll := strings.CutPrefix(rest, "*.b2d."); ofAll {
		for i := range s.groups {
			if err := s.groups[i].overrideB2D(key, v); err != nil {
				return err
			}
		}
		return nil
	}
	var names []string
	for i, g := range s.groups {
		if key, named := strings.CutPrefix(strings.ToLower(rest), strings.ToLower(g.name)+"."); named {
			return v.Locate(path, s.groups[i].override(key, v))
		}
		names = append(names, g.name)
	}
	if len(names) == 0 {
		return v.Errorf("",
			"the scenario has no groups; give them all at once, as in groups=[{name: edge, devices: [4], b2d: {loss: 60%%}}]")
	}
	name, _, _ := strings.Cut(rest, ".")
	return v.Errorf("", "there is no group %q; %s", textfile.Clip(name), fault.Suggest(name, names))
}

// override sets the group's share, which takes the place of its list of devices, or one key of its b2d.
func (g *group) override(key string, v *yamltree.Value) (err error) {
	if name, ofB2D := strings.CutPrefix(key, "b2d."); ofB2D {
		return g.overrideB2D(name, v)
	}
	if key != "share" {
		return v.Errorf("", "set a group's share or a key of its b2d, as in groups.%s.b2d.loss=40%%", g.name)
	}
	g.devices = nil
	g.share, err = share.read(v)
	return err
}

// overlaidOn is the group's settings, with those that it does not give taken from base.
func (g *group) overlaidOn(base b2dSettings) b2dSettings {
	own, both := g.b2d.keys(""), base.keys("")
	// A rate and a trace take each other's place.
	if slices.Contains(g.given, "rate") && g.b2d.BitsPerSecond > 0 || len(g.b2d.traces) > 0 {
		base.BitsPerSecond, base.traces = 0, nil
	}
	for i, k := range own {
		if slices.Contains(g.given, k.path) {
			both[i].copyFrom(k)
		}
	}
	return base
}

// buildLinks lists each group's links.
func (s *settings) buildLinks(b *blueprint.Blueprint) error {
	b.B2D = s.b2d.B2D
	if keys, err := s.b2d.check(); err != nil {
		return s.blame(keys...)("%v", err)
	}
	s.b2d.addGroup(b, blueprint.Group{Name: "others"})
	listed, shares := map[int]string{}, 0.0
	for _, g := range s.groups {
		own, built := g.overlaidOn(s.b2d), blueprint.Group{Name: g.name, Share: g.share, OwnSend: slices.Contains(g.given, "send")}
		_, err := own.check()
		for _, device := range g.devices {
			if other := listed[device]; other != "" {
				err = fmt.Errorf("device %d is in %s already; put each in one group", device, other)
			}
			listed[device], built.Devices = g.name, append(built.Devices, wire.Device(device))
		}
		if slices.ContainsFunc(b.Groups, func(other blueprint.Group) bool { return strings.EqualFold(other.Name, g.name) }) {
			err = cmp.Or(err, fmt.Errorf("the name %s is taken; choose another", g.name))
		}
		shares += g.share
		if shares > 1+1e-9 || len(b.Groups) > maxGroups {
			err = cmp.Or(err, fmt.Errorf("there may be %d groups, whose shares add up to at most 100%%", maxGroups))
		}
		if err != nil {
			return g.Locate("groups", err)
		}
		own.addGroup(b, built)
	}
	hasUplink := func(l blueprint.Link) bool { return l.Uplink.Loss > 0 || !l.Uplink.Instant() }
	if slices.ContainsFunc(b.Links, hasUplink) {
		b.Ignored = append(b.Ignored,
			"b2d.uplink has no effect here, since d2dlab's own devices send the server nothing; it is for `exec`")
	}
	return nil
}

func (s *b2dSettings) addGroup(b *blueprint.Blueprint, g blueprint.Group) {
	g.FirstLink, g.Links = len(b.Links), max(len(s.traces), 1)
	for n := range g.Links {
		l := blueprint.Link{B2D: s.B2D, Group: len(b.Groups)}
		l.Uplink.Queue = l.Queue
		if len(s.traces) > 0 {
			l.Trace = s.traces[n].data
			note := fmt.Sprintf("Read %s as %s: %s long, %.3g Mbit/s on average.",
				s.traces[n].label(), l.Trace.Form, roughly(l.Trace.Length()), l.Trace.BitsPerSecond()/1e6)
			if !slices.Contains(b.Notes, note) {
				b.Notes = append(b.Notes, note)
			}
		}
		b.Links = append(b.Links, l)
	}
	b.Groups = append(b.Groups, g)
}

func roughly(d time.Duration) time.Duration {
	if d < 10*time.Second {
		return d.Round(time.Millisecond)
	}
	return d.Round(time.Second)
}

// check refuses settings that clash, and names their keys.
func (s *b2dSettings) check() ([]string, error) {
	shortest := 1.0
	if s.Loss < 1 {
		shortest = max(1, s.Loss/(1-s.Loss)-1e-9)
	}
	switch {
	case s.Jitter > s.Delay:
		return []string{"b2d.jitter", "b2d.delay"},
			fmt.Errorf("a jitter of %v exceeds the delay of %v, and no chunk arrives before it is sent; raise b2d.delay",
				s.Jitter, s.Delay)
	case s.Burst != 0 && s.Burst < shortest:
		return []string{"b2d.burst", "b2d.loss"},
			fmt.Errorf("at %s loss, runs of losses average at least %.4g; raise b2d.burst, or use 0 for independent loss",
				formatPercent(s.Loss), shortest)
	case s.BitsPerSecond > 0 && len(s.traces) > 0:
		return []string{"b2d.trace", "b2d.rate"}, errors.New("a trace takes the place of a rate; set b2d.rate to none")
	}
	return nil, nil
}
