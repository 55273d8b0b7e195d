package scenarios

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/internal/blueprint"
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
	events             []event
	behaviours         []behaviour

	// origins tells where each key that is not at its default was set.
	origins map[string]origin
}

const autoWarmup = -1

func defaults() *settings {
	return &settings{
		Blueprint: blueprint.Blueprint{
			Rules: node.Rules{
				Seed: 1, Frame: 500 * time.Millisecond, Chunks: 10, ChunkBytes: 1500, Send: []int{3, 4, 5},
				Slots: 8, Allocator: node.Backoff, Airtime: 2 * time.Millisecond, Stay: 0.9995,
			},
			Clusters: 1, PerCluster: 4, Mobility: blueprint.Still, Clock: blueprint.Lockstep, Capture: blueprint.Headers, BackEnd: blueprint.Auto,
			Cost: mechanism.Linear, Rule: mechanism.Paper, PricePerGB: 10, WorthlessDeficit: 15,
		},
		frames: 2000, countdown: "restart", target: 0.95, newcomers: [2]float64{0, 13}, origins: map[string]origin{},
	}
}

// key binds a path to its setting. Reading, writing and the schema all go by these.
type key struct {
	path   string
	read   func(*value) error
	write  func() string
	schema schema
}

func bind[T any](path string, setting *T, s syntax[T], description string) key {
	s.schema.Description = description
	return key{
		path: path,
		read: func(v *value) (err error) {
			*setting, err = s.read(v)
			return err
		},
		write:  func() string { return s.write(*setting) },
		schema: s.schema,
	}
}

func (s *settings) keys() []key {
	window := func(phase int) key {
		path := fmt.Sprint("d2d.windows.phase", phase)
		return bind(path, &s.windows[phase-1], optional("auto", span(path, duration(time.Microsecond, maxWait), "[1ms, 5ms]")),
			fmt.Sprintf("Back-off window of phase %d; auto is the allocator's own", phase))
	}
	return []key{
		bind("name", &s.Name, text(maxNameLength), "A title for the results"),
		bind("seed", &s.Seed, seed, "Root of every random draw"),
		bind("frames", &s.frames, integer(1, maxFrames), "Blocks to measure; with a source, as many as the file fills"),
		bind("warmup", &s.warmup, orWord("auto", autoWarmup, integer(0, maxFrames)), "Frames played first and not measured; auto is five mean lifetimes"),
		bind("clusters", &s.Clusters, integer(1, maxDevices), "Clusters, each with its own bridge and monitor"),
		bind("devices", &s.PerCluster, integer(1, maxPerCluster), "Devices in each cluster (M)"),
		bind("clock", &s.Clock, choice(blueprint.Lockstep, blueprint.Real), "Virtual time, or the wall clock"),
		bind("capture", &s.Capture, choice(blueprint.Headers, blueprint.Full), "Whether the capture keeps payloads"),
		bind("stream.source", &s.Source, sourcePath(), "File to stream, relative to the scenario and looped if short; else seeded bytes"),
		bind("stream.frame", &s.Frame, duration(minFrame, maxFrame), "Length of a frame"),
		bind("stream.chunks", &s.Chunks, integer(1, maxChunks), "Chunks in a block (N)"),
		bind("stream.chunk_bytes", &s.ChunkBytes, integer(1, maxChunkBytes), "Payload of a chunk"),
		bind("b2d.send", &s.Send, sendCounts(), "Chunks sent to a device in a frame: a number, or a list to draw from"),
		bind("b2d.link", &s.BackEnd, choice(blueprint.Auto, blueprint.Netem, blueprint.Relay), "What impairs the links; auto takes netem if the kernel has it and it would not be biased"),
		bind("b2d.loss", &s.B2D.Loss, percentage, "Share of chunks lost, with its % sign"),
		bind("b2d.burst", &s.B2D.Burst, number(0, 1e6), "Mean length of a run of losses; 0 is independent loss"),
		bind("b2d.delay", &s.B2D.Delay, duration(0, maxFrame), "One-way delay"),
		bind("b2d.jitter", &s.B2D.Jitter, duration(0, 2*time.Second), "The delay varies uniformly by up to this much either way"),
		bind("b2d.rate", &s.B2D.BitsPerSecond, optional("none", rate), "Rate of each device's link, such as 2mbit"),
		bind("d2d.slots", &s.Slots, integer(0, maxSlots), "Broadcasts in a frame (T)"),
		bind("d2d.allocator", &s.Allocator, allocatorName(), "Who gets the slots"),
		bind("d2d.countdown", &s.countdown, choice("restart", "freeze"), "What becomes of a back-off when another device sends first"),
		window(1), window(2), window(3),
		bind("d2d.airtime", &s.Airtime, duration(time.Microsecond, maxWait), "How long a broadcast keeps the medium busy"),
		bind("d2d.collision_window", &s.CollisionWindow, duration(0, maxWait), "Broadcasts that start this close together are lost to all"),
		bind("d2d.loss", &s.D2DLoss, percentage, "Share of broadcast chunks lost, for each receiver on its own"),
		bind("d2d.recode", &s.Recode, boolean, "Fill spare slots with fresh combinations"),
		bind("qoe.target", &s.target, share, "Delivery ratio that devices want (η)"),
		bind("qoe.cost", &s.Cost, choice(mechanism.Linear, mechanism.Quadratic), "Cost of a deficit in each frame"),
		bind("qoe.deficit_cap", &s.deficitCap, optional("none", number(1./maxTargetSteps, maxDeficit)), "Largest deficit"),
		bind("churn.stay", &s.Stay, share, "Chance that a device stays another frame (δ)"),
		bind("churn.newcomer_deficit", &s.newcomers, span("churn.newcomer_deficit", number(0, maxDeficit), "[0, 13]"), "Range of a newcomer's deficit"),
		bind("churn.mobility", &s.Mobility, choice(blueprint.Still, blueprint.Shuffle), "Whether devices are dealt into clusters anew after each frame"),
		bind("churn.events", &s.events, listOf("churn.events", eventSyntax(), "[{frame: 100, leave: 2}]"), "Scripted changes"),
		bind("mechanism.rule", &s.Rule, choice(mechanism.Paper, mechanism.Pivot), "How transfers are worked out"),
		bind("mechanism.price_per_gb", &s.PricePerGB, number(0, 1e6), "Dollars for 10⁹ bytes by B2D"),
		bind("mechanism.worthless_deficit", &s.WorthlessDeficit, number(1e-4, maxDeficit), "The cost in a frame that cancels what the frame saves"),
		bind("behaviours", &s.behaviours, listOf("behaviours", behaviourSyntax(), "[{device: 1, act: free-ride}]"), "Devices that are not honest"),
	}
}

// boundKeys are the keys under expect: both ends for each figure of the summary.
func (s *settings) boundKeys() []key {
	var keys []key
	for _, figure := range blueprint.Figures() {
		for _, end := range []string{"min", "max"} {
			keys = append(keys, key{
				path:   "expect." + figure + "." + end,
				read:   func(v *value) error { return s.setBound(figure, end, v) },
				schema: either(schema{Type: "number"}, percentSchema),
			})
		}
	}
	return keys
}

func (s *settings) setBound(figure, end string, v *value) error {
	n, _, err := quantity(v, "0.95", percentUnit)
	if err != nil {
		return err
	}
	at, found := slices.BinarySearchFunc(s.Expect, figure, func(b blueprint.Bound, key string) int { return strings.Compare(b.Key, key) })
	if !found {
		s.Expect = slices.Insert(s.Expect, at, blueprint.Bound{Key: figure})
	}
	if end == "min" {
		s.Expect[at].Min = &n
	} else {
		s.Expect[at].Max = &n
	}
	return nil
}

func sourcePath() syntax[string] {
	const longestPath = 4096
	s := text(longestPath)
	read := s.read
	s.read = func(v *value) (string, error) {
		path, err := read(v)
		if err != nil || path == "" || filepath.IsAbs(path) {
			return path, err
		}
		return filepath.Abs(filepath.Join(v.dir, path))
	}
	return s
}

var usersAllocator = regexp.MustCompile(`^[a-z0-9_][a-z0-9_-]*/[a-z0-9_-]+$`)

func allocatorName() syntax[string] {
	s := choice(node.Names()...)
	read := s.read
	s.read = func(v *value) (string, error) {
		if name := strings.ToLower(strings.TrimSpace(v.text)); len(name) <= 64 && usersAllocator.MatchString(name) {
			return name, nil
		}
		return read(v)
	}
	s.schema = either(s.schema, schema{Type: "string", Pattern: usersAllocator.String()})
	return s
}
