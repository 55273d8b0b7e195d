package results

// Execution is what came of running a user's commands on a scenario's network.
type Execution struct {
	Heading
	// Complete is false if it was interrupted.
	Complete bool `json:"complete"`
	// Clock is "real" or "virtual", and Kernel names the one that the commands ran in. Both are empty in a result
	// from before the virtual clock.
	Clock  string `json:"clock"`
	Kernel string `json:"kernel"`
	// Digest is the same for two runs in which each packet had the same time, interface and length, and each command
	// ended alike. It is nil on the real clock, and for a run that was interrupted.
	Digest *string `json:"digest"`
	// Link is "netem" or "relay".
	Link string `json:"link"`
	// Seconds is how long it lasted, from the start of the devices' commands.
	Seconds float64 `json:"seconds"`
	// SlowestSeconds is how long the slowest device's command took, which `expect.seconds` bounds. It is nil in a
	// result from before the totals were recorded.
	SlowestSeconds *float64 `json:"slowest_seconds"`
	// B2DBytes and D2DBytes are the sums over all devices.
	B2DBytes int64 `json:"b2d_bytes"`
	D2DBytes int64 `json:"d2d_bytes"`
	// Unfinished counts the devices whose command still ran when the frames ran out.
	Unfinished int `json:"unfinished"`
	// Dropped counts the packets that found any queue full.
	Dropped int64 `json:"dropped"`
	// Bounds has those under `expect` that were checked, and Missed describes each of them that does not hold.
	// Unchecked names those that `exec` cannot check.
	Bounds    []Bound  `json:"bounds"`
	Missed    []string `json:"missed"`
	Unchecked []string `json:"unchecked"`
	// Hosts has the server first, and then the devices by number.
	Hosts []Host `json:"hosts"`
	// MissedFrames counts the Ethernet frames that came faster than they could be
	// handled. They are missing from the capture and the counts, and may have been lost.
	MissedFrames int64 `json:"missed_frames"`
	// CellLoad is what the server offered the cell. It is nil without `b2d.cell`.
	CellLoad *CellLoad `json:"cell_load"`
	// RelayLag is nil on the virtual clock, and if the relay carried nothing.
	RelayLag *RelayLag `json:"relay_lag"`
	// Until names the host whose command ended the run, if one was to.
	Until string `json:"until,omitempty"`
	// Figures has the mean of each that the commands reported, over the hosts that did.
	Figures Figures `json:"figures"`
}

// Figures are what a user's commands report, by name.
type Figures map[string]float64

// RelayLag is how long after their time the relay delivered packets: delay that the machine added to that of the links.
type RelayLag struct {
	MeanSeconds    float64 `json:"mean_seconds"`
	LongestSeconds float64 `json:"longest_seconds"`
}

// Bound is a range that a figure was expected to lie in. An end may be nil.
type Bound struct {
	Key   string   `json:"key"`
	Min   *float64 `json:"min"`
	Max   *float64 `json:"max"`
	Value float64  `json:"value"`
	Holds bool     `json:"holds"`
	// Unreported means that no command reported the figure, so that Value means nothing.
	Unreported bool `json:"unreported,omitempty"`
}

// Host is the server or one device of an [Execution].
type Host struct {
	// Name is "server" or "device-N".
	Name    string `json:"name"`
	Command string `json:"command"`
	// Exit is the command's exit status, or 128 plus the signal that it died of. It is nil
	// unless the command ended by itself. Stopped then says what ended it: "leave", "kill", "end" for
	// the end of the run, or "until" for that of the command that the run waited for.
	Exit    *int    `json:"exit"`
	Stopped string  `json:"stopped,omitempty"`
	Seconds float64 `json:"seconds"`
	// B2DBytes and D2DBytes are those of the packets that it received, without Ethernet's header and without ARP.
	B2DBytes int64 `json:"b2d_bytes"`
	D2DBytes int64 `json:"d2d_bytes"`
	// These count a device's packets that found a queue full: on the way to it, on the way to the server,
	// and on its cluster's channel. Packets lost at random are not among them.
	B2DDropped    int64 `json:"b2d_dropped"`
	UplinkDropped int64 `json:"uplink_dropped"`
	D2DDropped    int64 `json:"d2d_dropped"`
	// LongestWaitSeconds is the longest that one of its packets waited in a queue. On netem it is sampled.
	LongestWaitSeconds float64 `json:"longest_wait_seconds"`
	// Output is the last 2 KiB of its standard output and error.
	Output string `json:"output"`
	// Figures is what it left in figures.json, or nil. It is a pointer so that hosts can be compared with ==.
	Figures *Figures `json:"figures"`
	// FiguresError is what was wrong with that file.
	FiguresError string `json:"figures_error,omitempty"`
}

// Failed reports whether the command failed by itself.
func (h *Host) Failed() bool { return h.Exit != nil && *h.Exit != 0 }
