package run

import (
	"strconv"
	"strings"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
)

// Commands are a user's, for sh. Either may be empty.
type Commands struct {
	Device string `json:"device"`
	Server string `json:"server"`
	// Until is the host whose command ends the run, by its name or its number. It may be empty.
	Until string `json:"until,omitempty"`
}

// Check refuses commands with which `exec` would have nothing to do.
func (c Commands) Check() error {
	if strings.TrimSpace(c.Device) == "" {
		return fault.Input("give the command that each device runs, as in --device 'ping -c 3 server'")
	}
	_, err := c.until()
	return err
}

// until gives 0 for the server, and nil if the run waits for all devices.
func (c Commands) until() (*wire.Device, error) {
	name := strings.ToLower(strings.TrimSpace(c.Until))
	number, err := strconv.ParseUint(strings.TrimPrefix(name, "device-"), 10, 31)
	switch {
	case c.Until == "":
		return nil, nil //nolint:nilnil // No host is no error.
	case name == "server" && strings.TrimSpace(c.Server) == "":
		return nil, fault.Input("--until server: the server has no command; give it one with --server")
	case name != "server" && (err != nil || number == 0):
		return nil, fault.Input("--until %s: name a host, such as server or device-1", c.Until)
	}
	return new(wire.Device(number)), nil
}

// lastHost names the one whose command ends a run, if any. It refuses a device that never comes.
func (c Commands) lastHost(b *blueprint.Crowd) (string, error) {
	device, err := c.until()
	if device == nil {
		return "", err
	}
	known := crowd.Known(b)
	comes := *device == 0 || b.Arrivals > 0 || int(*device) <= len(known) && known[*device-1].First <= b.Frames
	if !comes {
		return "", fault.Input("--until %s: the scenario has no such device; name one that it has, or server", c.Until)
	}
	return hostlinks.HostName(*device), nil
}
