package blueprint

// Platform is how an emulation carries a model's packets.
type Platform struct {
	Clock   Clock
	BackEnd BackEnd
	// IPv6 gives a user's programs link-local addresses on D2D.
	IPv6 bool
}

// Clock is what time the nodes run on.
type Clock string

// The clocks.
const (
	Lockstep Clock = "lockstep"
	Real     Clock = "real"
	// Virtual is the clock of a private kernel, which jumps ahead whenever every process waits.
	Virtual Clock = "virtual"
)

// FreeRunning reports whether the nodes follow the kernel's clock by themselves, with no harness to step them.
func (c Clock) FreeRunning() bool { return c == Real || c == Virtual }

// Capture is how much of each packet is saved.
type Capture string

// The kinds of capture.
const (
	Headers Capture = "headers"
	Full    Capture = "full"
)

// BackEnd is what impairs the links.
type BackEnd string

// The back ends. Memory is the simulator's, and no scenario can ask for it.
const (
	Auto   BackEnd = "auto"
	Netem  BackEnd = "netem"
	Relay  BackEnd = "relay"
	Memory BackEnd = "memory"
)
