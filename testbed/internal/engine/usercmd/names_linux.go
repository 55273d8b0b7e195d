package usercmd

import (
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"regexp"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostdirs"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/timeline"
)

const etcHosts, resolvConf = "/etc/hosts", "/etc/resolv.conf"

// names makes the hosts' names resolve. A device's name stands for its B2D address in the server, and for its D2D
// address in other devices. So there are two hosts files, and that of the devices is mounted over the server's.
type names struct {
	b               *blueprint.Run
	server, devices *hostsFile
	known           []crowd.Member
	coming          *timeline.Preview
	// holders has the device that last had each address.
	holders map[hostlinks.Number]wire.Device
}

// hostsFile is never rewritten, since a host may be reading it.
type hostsFile struct {
	*os.File
	// lines has the offset of each device's line.
	lines map[wire.Device]int64
}

func mountNames(b *blueprint.Run, known []crowd.Member) (n *names, err error) {
	n = &names{b: b, known: known, coming: timeline.NewPreview(b), holders: map[hostlinks.Number]wire.Device{}}
	machines, _ := os.ReadFile(etcHosts) // If it is missing, it cannot be covered either.
	start := fmt.Sprintln(hostlinks.Server.Addr(), "server") + withoutOurNames(string(machines))
	if n.server, err = mountHostsFile(start); err != nil {
		return nil, err
	}
	if n.devices, err = mountHostsFile(start); err != nil {
		return nil, err
	}
	return n, nil
}

var ourName = regexp.MustCompile(`(?i)[ \t](server|device-\d+)(\s|$)`)

// withoutOurNames keeps the machine's other names, such as localhost.
func withoutOurNames(hosts string) string {
	for ourName.MatchString(hosts) {
		hosts = ourName.ReplaceAllString(hosts, "$2")
	}
	return hosts + "\n"
}

// mountHostsFile hides /etc/hosts behind a file in memory, in the harness's own mount namespace.
func mountHostsFile(text string) (*hostsFile, error) {
	// The new file needs a folder for a moment. The harness has mounted this one itself, so it is sure to be there.
	const folder = "/proc/sys"
	if err := unix.Mount("tmpfs", folder, "tmpfs", 0, ""); err != nil {
		return nil, fmt.Errorf("mounting a tmpfs: %w", err)
	}
	defer func() { _ = unix.Unmount(folder, unix.MNT_DETACH) }() // Who may mount may also unmount.
	file, err := os.Create(folder + "/file")
	if err != nil {
		return nil, err
	}
	_, err = file.WriteString(text)
	// A daemon that has given up root must be able to read it, whatever the umask.
	if err = errors.Join(err, file.Chmod(0o644), hostdirs.Bind(file.Name(), etcHosts)); err != nil {
		file.Close()
		return nil, err
	}
	return &hostsFile{file, map[wire.Device]int64{}}, nil
}

// announce adds the names of the devices that join soon after frame k. Go programs reread the file only every five
// seconds, so a name must be there well before its device.
func (n *names) announce(k wire.Block) (err error) {
	const lead = 6 * time.Second
	until := min(k+wire.Block(lead/n.b.Frame)+2, n.b.Frames)
	if known := n.known; hostlinks.Lasting(&n.b.Crowd) && len(known) > 0 {
		until = min(known[len(known)-1].First, n.b.Frames)
	}
	for _, m := range n.coming.Until(until) {
		address := hostlinks.Of(&n.b.Crowd, m)
		err = errors.Join(err, n.server.add(m.Device, address.B2D().Addr()), n.devices.add(m.Device, address.D2D().Addr()))
	}
	return err
}

// reassign gives an address to a device, and removes the name of the device that had it before.
func (n *names) reassign(address hostlinks.Number, to wire.Device) error {
	earlier, reused := n.holders[address]
	n.holders[address] = to
	if !reused {
		return nil
	}
	return errors.Join(n.server.commentOut(earlier), n.devices.commentOut(earlier))
}

// add appends a device's line. It seeks to the end first, since a program may have added names of its own.
func (f *hostsFile) add(device wire.Device, address netip.Addr) (err error) {
	if f.lines[device], err = f.Seek(0, io.SeekEnd); err == nil {
		_, err = fmt.Fprintln(f, address, hostlinks.HostName(device))
	}
	return err
}

func (f *hostsFile) commentOut(device wire.Device) error {
	_, err := f.WriteAt([]byte("#"), f.lines[device])
	delete(f.lines, device)
	return err
}

// unmountDevicesFile leaves the thread's own mount namespace with the server's file.
func (*names) unmountDevicesFile() error { return unix.Unmount(etcHosts, unix.MNT_DETACH) }

var emulatedNameServer = regexp.MustCompile(`(?m)^\s*nameserver\s+10\.(0\.0\.1\b|[12]\.)`)

// hideNameServers hides resolv.conf if one of its name servers has an address in the emulated network. Look-ups would
// cross the links and wait for an answer. Any other name server is unreachable, so it fails at once.
func hideNameServers() error {
	settings, _ := os.ReadFile(resolvConf) // Without the file there is none.
	if !emulatedNameServer.Match(settings) {
		return nil
	}
	return hostdirs.Bind(os.DevNull, resolvConf)
}
