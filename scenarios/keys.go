package scenarios

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/protocol"
	"github.com/d2dlab/d2dlab/mechanism"
)

// settings holds each key's value as the user thinks of it.
type settings struct {
	name                      string
	seed                      uint64
	frames, clusters, devices int
	// warmup is a number of frames, or autoWarmup.
	warmup  int
	clock   blueprint.Clock
	capture string

	source             string
	frame              time.Duration
	chunks, chunkBytes int

	send          []int
	link          blueprint.BackEnd
	loss, burst   float64
	delay, jitter time.Duration
	rate          int64

	slots                    int
	allocator, countdown     string
	windows                  [3][2]time.Duration
	airtime, collisionWindow time.Duration
	d2dLoss                  float64
	recode                   bool

	target, deficitCap float64
	cost               mechanism.Cost

	stay      float64
	newcomers [2]float64
	mobility  string
	events    []event

	rule                         mechanism.Rule
	pricePerGB, worthlessDeficit float64
	behaviours                   []behaviour
	expect                       []blueprint.Bound

	// origins tells where each key that is not at its default was set.
	origins map[string]origin
	notices []string
}

const autoWarmup = -1

func defaults() *settings {
	return &settings{
		seed: 1, frames: 2000, clusters: 1, devices: 4, clock: blueprint.Lockstep, capture: "headers",
		frame: 500 * time.Millisecond, chunks: 10, chunkBytes: 1500,
		send: []int{3, 4, 5}, link: blueprint.Auto,
		slots: 8, allocator: protocol.Backoff, countdown: "restart", airtime: 2 * time.Millisecond,
		target: 0.95, cost: mechanism.Linear,
		stay: 0.9995, newcomers: [2]float64{0, 13}, mobility: "none",
		rule: mechanism.Paper, pricePerGB: 10, worthlessDeficit: 15,
		origins: map[string]origin{},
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
		bind("name", &s.name, text(maxNameLength), "A title for the results"),
		bind("seed", &s.seed, seed, "Root of every random draw"),
		bind("frames", &s.frames, integer(1, maxFrames), "Blocks to measure; with a source, as many as the file fills"),
		bind("warmup", &s.warmup, orWord("auto", autoWarmup, integer(0, maxFrames)), "Frames played first and not measured; auto is five mean lifetimes"),
		bind("clusters", &s.clusters, integer(1, maxDevices), "Clusters, each with its own bridge and monitor"),
		bind("devices", &s.devices, integer(1, maxPerCluster), "Devices in each cluster (M)"),
		bind("clock", &s.clock, choice(blueprint.Lockstep, blueprint.Real), "Virtual time, or the wall clock"),
		bind("capture", &s.capture, choice("headers", "full"), "Whether the capture keeps payloads"),
		bind("stream.source", &s.source, sourcePath(), "File to stream, relative to the scenario and looped if short; else seeded bytes"),
		bind("stream.frame", &s.frame, duration(minFrame, maxFrame), "Length of a frame"),
		bind("stream.chunks", &s.chunks, integer(1, maxChunks), "Chunks in a block (N)"),
		bind("stream.chunk_bytes", &s.chunkBytes, integer(1, maxChunkBytes), "Payload of a chunk"),
		bind("b2d.send", &s.send, sendCounts(), "Chunks sent to a device in a frame: a number, or a list to draw from"),
		bind("b2d.link", &s.link, choice(blueprint.Auto, blueprint.Netem, blueprint.Relay), "What impairs the links; auto takes netem if the kernel has it and it would not be biased"),
		bind("b2d.loss", &s.loss, percentage, "Share of chunks lost, with its % sign"),
		bind("b2d.burst", &s.burst, number(0, 1e6), "Mean length of a run of losses; 0 is independent loss"),
		bind("b2d.delay", &s.delay, duration(0, maxFrame), "One-way delay"),
		bind("b2d.jitter", &s.jitter, duration(0, 2*time.Second), "The delay varies uniformly by up to this much either way"),
		bind("b2d.rate", &s.rate, optional("none", rate), "Rate of each device's link, such as 2mbit"),
		bind("d2d.slots", &s.slots, integer(0, maxSlots), "Broadcasts in a frame (T)"),
		bind("d2d.allocator", &s.allocator, allocatorName(), "Who gets the slots"),
		bind("d2d.countdown", &s.countdown, choice("restart", "freeze"), "What becomes of a back-off when another device sends first"),
		window(1), window(2), window(3),
		bind("d2d.airtime", &s.airtime, duration(time.Microsecond, maxWait), "How long a broadcast keeps the medium busy"),
		bind("d2d.collision_window", &s.collisionWindow, duration(0, maxWait), "Broadcasts that start this close together are lost to all"),
		bind("d2d.loss", &s.d2dLoss, percentage, "Share of broadcast chunks lost, for each receiver on its own"),
		bind("d2d.recode", &s.recode, boolean, "Fill spare slots with fresh combinations"),
		bind("qoe.target", &s.target, share, "Delivery ratio that devices want (η)"),
		bind("qoe.cost", &s.cost, choice(mechanism.Linear, mechanism.Quadratic), "Cost of a deficit in each frame"),
		bind("qoe.deficit_cap", &s.deficitCap, optional("none", number(1./maxTargetSteps, maxDeficit)), "Largest deficit"),
		bind("churn.stay", &s.stay, share, "Chance that a device stays another frame (δ)"),
		bind("churn.newcomer_deficit", &s.newcomers, span("churn.newcomer_deficit", number(0, maxDeficit), "[0, 13]"), "Range of a newcomer's deficit"),
		bind("churn.mobility", &s.mobility, choice("none", "shuffle"), "Whether devices are dealt into clusters anew after each frame"),
		bind("churn.events", &s.events, listOf("churn.events", eventSyntax(), "[{frame: 100, leave: 2}]"), "Scripted changes"),
		bind("mechanism.rule", &s.rule, choice(mechanism.Paper, mechanism.Pivot), "How transfers are worked out"),
		bind("mechanism.price_per_gb", &s.pricePerGB, number(0, 1e6), "Dollars for 10⁹ bytes by B2D"),
		bind("mechanism.worthless_deficit", &s.worthlessDeficit, number(1e-4, maxDeficit), "The cost in a frame that cancels what the frame saves"),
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
	at, found := slices.BinarySearchFunc(s.expect, figure, func(b blueprint.Bound, key string) int { return strings.Compare(b.Key, key) })
	if !found {
		s.expect = slices.Insert(s.expect, at, blueprint.Bound{Key: figure})
	}
	if end == "min" {
		s.expect[at].Min = &n
	} else {
		s.expect[at].Max = &n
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

func allocatorName() syntax[string] {
	s := choice(protocol.BuiltIn()...)
	read := s.read
	s.read = func(v *value) (string, error) {
		if name := strings.ToLower(strings.TrimSpace(v.text)); protocol.IsCustom(name) {
			return name, nil
		}
		return read(v)
	}
	s.schema = either(s.schema, schema{Type: "string", Pattern: "^[a-z0-9_-]+/[a-z0-9_-]+$"})
	return s
}
