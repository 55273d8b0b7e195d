package scenarios

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/movement"
	"github.com/d2dlab/d2dlab/internal/input/source"
	"github.com/d2dlab/d2dlab/internal/input/yamltree"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node"
)

// settings is a scenario as it is being read. Most keys go straight into the
// blueprint. The rest wait here until they can be checked against the others.
type settings struct {
	blueprint.Blueprint
	// warmup is a number of frames, or autoWarmup.
	frames, warmup     int
	countdown          string
	windows            [3][2]time.Duration
	target, deficitCap float64
	newcomers          [2]float64
	// sizes has one number, unless each cluster has its own.
	sizes sizes
	// streamRate may be autoRate, and d2dRate is in Mbit/s. chunkBytes and airtime are 0 where the rates set them.
	streamRate, d2dRate int64
	chunkBytes          int
	airtime             time.Duration
	b2d                 b2dSettings
	groups              []group
	radio               medium.Radio
	crowdTrace          *input[movement.Trace]
	events              []event
	behaviours          []behaviour

	// origins tells where each key that is not at its default was set.
	origins map[string]yamltree.Origin
}

const autoWarmup, autoRate = -1, -1

const usualChunkBytes, usualAirtime = 1500, 2 * time.Millisecond

var usualRadio = medium.Radio{PowerDBm: 16.02, Exponent: 3, ThresholdDBm: -82}

func defaults() *settings {
	return &settings{
		Blueprint: blueprint.Blueprint{
			Model: blueprint.Model{
				Crowd: blueprint.Crowd{
					Rules: node.Rules{
						Seed: 1, Frame: 500 * time.Millisecond, Chunks: 10, Code: code.RLC,
						Slots: 8, Allocator: node.Backoff, Stay: 0.9995,
					},
					Movement: blueprint.Movement{Unit: time.Second, Range: 30, Clustering: blueprint.Keep},
					Clusters: 1, Mobility: blueprint.Still,
				},
				Cost: mechanism.Linear, Rule: mechanism.Paper, PricePerGB: 10, WorthlessDeficit: 15,
			},
			Platform: blueprint.Platform{Clock: blueprint.Lockstep, BackEnd: blueprint.Auto},
			Capture:  blueprint.Headers,
			Stream:   blueprint.Stream{Pipes: &source.Pipes{}},
		},
		frames: 2000, countdown: "restart", target: 0.95, newcomers: [2]float64{0, 13}, origins: map[string]yamltree.Origin{},
		sizes: sizes{each: 4}, chunkBytes: usualChunkBytes, airtime: usualAirtime, radio: usualRadio,
		b2d: b2dSettings{B2D: blueprint.B2D{
			Impairment: link.Impairment{Queue: link.QueueLimit}, Send: []int{3, 4, 5}, TraceStart: blueprint.RandomStart,
		}},
	}
}

// key binds a path to its setting. Reading, writing and the schema all go by these.
type key struct {
	path   string
	read   func(*yamltree.Value) error
	write  func() string
	schema schema
	// setting points to the key's value, and copyFrom copies the value from the same key of other settings.
	setting  any
	copyFrom func(key)
	forExec  bool
	// A section whose keys the user names has readNamed in place of read, and clear to empty it.
	readNamed func(name string, v *yamltree.Value) error
	clear     func()
}

// alsoForExec marks a key that shapes the network or the crowd, and so applies to a user's programs too.
func (k key) alsoForExec() key {
	k.forExec = true
	return k
}

func bind[T any](path string, setting *T, s syntax[T], description string) key {
	s.schema.Description = description
	return key{
		path: path,
		read: func(v *yamltree.Value) (err error) {
			*setting, err = s.read(v)
			return err
		},
		write:    func() string { return s.write(*setting) },
		schema:   s.schema,
		setting:  setting,
		copyFrom: func(other key) { *setting = *other.setting.(*T) },
	}
}

func (s *settings) keys() []key {
	window := func(phase int) key {
		path := fmt.Sprint("d2d.windows.phase", phase)
		return bind(path, &s.windows[phase-1],
			optional("auto", span(path, duration(time.Microsecond, maxWait), "[1ms, 5ms]")),
			fmt.Sprintf("Back-off window of phase %d; auto is the allocator's own", phase))
	}
	return slices.Concat([]key{
		bind("name", &s.Name, text(maxNameLength), "A title for the results").alsoForExec(),
		bind("seed", &s.Seed, seed, "Root of every random draw").alsoForExec(),
		bind("frames", &s.frames, integer(1, maxFrames),
			"Blocks to measure; with a source, as many as the file fills").alsoForExec(),
		bind("warmup", &s.warmup, orWord("auto", autoWarmup, integer(0, maxFrames)),
			"Frames played first and not measured; auto is five mean lifetimes").alsoForExec(),
		bind("clusters", &s.Clusters, integer(1, maxDevices),
			"Clusters: groups of devices that hear one another, each with its own monitor").alsoForExec(),
		bind("devices", &s.sizes, clusterSizes(),
			"Devices in each cluster (M), or a size for each; with churn.trace, the most in one").alsoForExec(),
		bind("groups", &s.groups, listOf("groups", groupSyntax(), "[{name: edge, devices: [4], b2d: {loss: 60%}}]"),
			"Devices with B2D settings of their own").alsoForExec(),
		bind("clock", &s.Clock, choice(blueprint.Lockstep, blueprint.Real, blueprint.Virtual),
			"Stepped time, the wall clock, or the virtual time of a private kernel").alsoForExec(),
		bind("capture", &s.Capture, choice(blueprint.Headers, blueprint.Full), "Whether the capture keeps payloads").alsoForExec(),
		bind("stream.source", &s.Source, sourcePath(),
			"File to stream, relative to the scenario and looped if short, or - for standard input; else seeded bytes"),
		bind("stream.rate", &s.streamRate, optional("none", orWord("auto", autoRate, rate)),
			"Bit rate of the stream, which sets chunk_bytes; auto reads it from an MPEG-TS source"),
		bind("stream.frame", &s.Frame, duration(minFrame, maxFrame), "Length of a frame").alsoForExec(),
		bind("stream.chunks", &s.Chunks, integer(1, maxChunks), "Chunks in a block (N)"),
		bind("stream.chunk_bytes", &s.chunkBytes, orWord("auto", 0, integer(1, maxChunkBytes)),
			"Payload of a chunk; auto follows stream.rate"),
		bind("stream.code", &s.Code, choice(code.Names()...),
			"How chunks are made: combinations over GF(256) or over GF(2), or none for plain pieces of the block"),
		bind("b2d.cell", &s.Cell, optional("none", rate),
			"What the base station can send to all devices together, such as 50mbit").alsoForExec(),
		bind("b2d.link", &s.BackEnd, choice(blueprint.Auto, blueprint.Netem, blueprint.Relay),
			"What impairs the links; auto takes netem where it is available, accurate and repeatable").alsoForExec(),
	}, s.b2d.keys("b2d."), []key{
		bind("d2d.slots", &s.Slots, integer(0, maxSlots), "Broadcasts in a frame (T)"),
		bind("d2d.allocator", &s.Allocator, allocatorName(), "Who gets the slots"),
		bind("d2d.countdown", &s.countdown, choice("restart", "freeze"),
			"What becomes of a back-off when another device sends first"),
		window(1), window(2), window(3),
		bind("d2d.airtime", &s.airtime, orWord("auto", 0, duration(time.Microsecond, maxWait)),
			"How long a broadcast keeps the medium busy; auto follows d2d.rate"),
		bind("d2d.rate", &s.d2dRate, optional("none", wifiRate()), "An 802.11a rate, which sets the airtime").alsoForExec(),
		bind("d2d.collision_window", &s.CollisionWindow, duration(0, maxWait),
			"Broadcasts that start this close together are lost to all"),
		bind("d2d.loss", &s.D2DLoss, percentage, "Share of broadcast chunks lost, for each receiver on its own").alsoForExec(),
		bind("d2d.recode", &s.Recode, boolean, "Fill spare slots with fresh combinations"),
		bind("d2d.ipv6", &s.IPv6, boolean, "For exec and shell: hosts have link-local IPv6 on d2d").alsoForExec(),
		bind("d2d.range", &s.Movement.Range, numberWithUnit("m", 0.01, 1e6),
			"With churn.trace: how far apart two members of a cluster may be").alsoForExec(),
		bind("d2d.radio.fading", &s.radio.Fading, optional("none", orWord("rayleigh", 1, number(0.5, 100))),
			"With positions: rayleigh, or Nakagami's m").alsoForExec(),
		bind("d2d.radio.power", &s.radio.PowerDBm, numberWithUnit("dBm", -50, 60), "Transmit power").alsoForExec(),
		bind("d2d.radio.exponent", &s.radio.Exponent, number(1, 10), "Path-loss exponent").alsoForExec(),
		bind("d2d.radio.threshold", &s.radio.ThresholdDBm, numberWithUnit("dBm", -150, 0),
			"Least power at which a packet is received").alsoForExec(),
		bind("qoe.target", &s.target, share, "Delivery ratio that devices want (η)"),
		bind("qoe.cost", &s.Cost, choice(mechanism.Linear, mechanism.Quadratic), "Cost of a deficit in each frame"),
		bind("qoe.deficit_cap", &s.deficitCap, optional("none", number(1./maxTargetSteps, maxDeficit)), "Largest deficit"),
		bind("churn.stay", &s.Stay, share, "Chance that a device stays another frame (δ)"),
		bind("churn.newcomer_deficit", &s.newcomers, span("churn.newcomer_deficit", number(0, maxDeficit), "[0, 13]"),
			"Range of a newcomer's deficit"),
		bind("churn.mobility", &s.Mobility, choice(blueprint.Still, blueprint.Shuffle),
			"Whether devices are dealt into clusters anew after each frame").alsoForExec(),
		bind("churn.arrivals", &s.Arrivals, optional("none", frequency),
			"Devices that come at random, such as 0.4/s; all then really leave").alsoForExec(),
		bind("churn.trace", &s.crowdTrace, file(movement.MaxBytes, movement.Read),
			"Movement or contacts, which decide who is there and who shares a cluster").alsoForExec(),
		bind("churn.trace_start", &s.Movement.Start, duration(0, longestStart),
			"How far into the trace the run begins").alsoForExec(),
		bind("churn.trace_unit", &s.Movement.Unit, duration(time.Microsecond, time.Hour),
			"Unit of the time column of a table").alsoForExec(),
		bind("churn.clustering", &s.Movement.Clustering, choice(blueprint.Keep, blueprint.Merge, blueprint.Regroup),
			"With churn.trace: whether clusters only gain lone devices, also merge, or form anew in each frame").alsoForExec(),
		bind("churn.events", &s.events, listOf("churn.events", eventSyntax(), "[{frame: 100, leave: 2}]"),
			"Scripted changes").alsoForExec(),
		bind("mechanism.rule", &s.Rule, choice(mechanism.Paper, mechanism.Pivot, mechanism.Observed),
			"How transfers are worked out"),
		bind("mechanism.entry_fee", &s.EntryFee, optional("none", orWord("auto", blueprint.AutoFee, number(0, 1e15))),
			"What each newcomer pays to take part, in units of cost; auto is the most that the weakest group would pay"),
		bind("mechanism.price_per_gb", &s.PricePerGB, number(0, 1e6), "Dollars for 10⁹ bytes by B2D"),
		bind("mechanism.worthless_deficit", &s.WorthlessDeficit, number(1e-4, maxDeficit),
			"The deficit at which sharing is no longer worth what it saves"),
		bind("behaviours", &s.behaviours, listOf("behaviours", behaviourSyntax(), "[{device: 1, act: free-ride}]"),
			"Devices that are not honest"),
		s.paramsKey(),
	})
}

func sourcePath() syntax[string] {
	const longestPath = 4096
	s := text(longestPath)
	read := s.read
	s.read = func(v *yamltree.Value) (string, error) {
		path, err := read(v)
		if err != nil || path == "" || path == source.Stdin || filepath.IsAbs(path) {
			return path, err
		}
		return filepath.Abs(filepath.Join(v.Dir, path))
	}
	return s
}

var usersAllocator = regexp.MustCompile(`^[a-z0-9_][a-z0-9_-]*/[a-z0-9_-]+$`)

func allocatorName() syntax[string] {
	s := choice(node.Names()...)
	read := s.read
	s.read = func(v *yamltree.Value) (string, error) {
		if name := strings.ToLower(strings.TrimSpace(v.Text)); len(name) <= 64 && usersAllocator.MatchString(name) {
			return name, nil
		}
		return read(v)
	}
	s.schema = anyOf(s.schema, schema{Type: "string", Pattern: usersAllocator.String()})
	return s
}

var defaultKeys = sync.OnceValue(func() []key { return defaults().keys() })

// nodeKeys lists the keys that only d2dlab's own nodes go by, if they are not at their default.
func (s *settings) nodeKeys() (paths []string) {
	for i, k := range s.keys() {
		_, set := s.origins[k.path]
		set = set && (k.path != "stream.chunk_bytes" || s.chunkBytes > 0) && (k.path != "d2d.airtime" || s.airtime > 0)
		if set && !k.forExec && (k.path != "churn.stay" || s.Arrivals == 0) && k.write() != defaultKeys()[i].write() {
			paths = append(paths, k.path)
		}
	}
	return paths
}
