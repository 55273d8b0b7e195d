package run

import (
	"cmp"
	"fmt"
	"io"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/guest"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/kernel"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
)

// GuestLimits are a user's, for the private kernel of the virtual clock. A zero stands for the default.
type GuestLimits struct {
	// Stall is how long the clock may stand still.
	Stall  time.Duration
	Memory guest.Mebibytes
}

// Check refuses limits that no run could keep.
func (l GuestLimits) Check() error {
	const leastMemory, mostMemory = 256, 1 << 20
	switch {
	case l.Stall != 0 && l.Stall < time.Second:
		return fault.Input("--max-stall is %v; use 1s or more", l.Stall)
	case l.Memory != 0 && (l.Memory < leastMemory || l.Memory > mostMemory):
		return fault.Input("--guest-memory is %d; use %d to %d MiB", l.Memory, leastMemory, mostMemory)
	}
	return nil
}

// site is where a harness runs: in this machine's kernel, or for the virtual clock in a private one.
type site struct {
	launcher.Site
	// kernel is that kernel's name and version.
	kernel string
	// dir is the result folder, and written lists the files that it has kept of a private kernel.
	dir     string
	written []string
}

// siteOf refuses a run that cannot be made here.
func (e Engine) siteOf(b *blueprint.Run, o Options) (*site, error) {
	s := &site{Site: launcher.Site{Devices: b.Census.Peak, InProcess: o.InProcess}, kernel: launcher.Kernel(), dir: o.Dir}
	if b.Clock == blueprint.Virtual {
		private, err := kernel.Find()
		if err = cmp.Or(o.Guest.Check(), err); err != nil {
			return nil, err
		}
		s.kernel, s.Guest = private.Name(), &guest.Options{
			Kernel: private.Program(), Preload: private.Preload(), Seed: b.Seed,
			Memory: cmp.Or(o.Guest.Memory, e.guestMemory(b, o)), Stall: cmp.Or(o.Guest.Stall, usualStall(s.Devices)),
		}
		if o.Dir != "" {
			s.Guest.Keep = s.keep
		}
	}
	return s, launcher.Check(s.Site)
}

// usualStall leaves a large crowd the time to start, which it does within one moment of the virtual clock.
func usualStall(devices int) time.Duration {
	return max(time.Minute, time.Duration(devices)*time.Second)
}

// guestMemory follows from the scenario alone, since it has a part in the digest. Only what is used costs any.
func (e Engine) guestMemory(b *blueprint.Run, o Options) guest.Mebibytes {
	devices := guest.Mebibytes(b.Census.Peak)
	if e == Programs {
		return 2048 + 64*devices
	}
	var playout guest.Mebibytes
	if o.Playout {
		playout = 1 + guest.Mebibytes(int64(b.Frames)*int64(b.Chunks*b.ChunkBytes)>>20)
	}
	return 1024 + (8+playout)*devices
}

// guestPlayouts is where the devices in a private kernel write their streams.
var guestPlayouts = guest.PrivateDir + "/" + folder.Playout

// playoutDir is the path by which the harness knows the result's folder of playouts.
func (s *site) playoutDir() string {
	if s.Guest == nil {
		return filepath.Join(s.dir, folder.Playout)
	}
	s.Guest.Folders = []string{guestPlayouts}
	return guestPlayouts
}

// keep puts a file that was written in a private kernel into the result, under its whole path.
func (s *site) keep(file guest.File) error {
	name := path.Join(folder.Written, path.Clean(file.Path))
	if device, isPlayout := strings.CutPrefix(path.Clean(file.Path), guestPlayouts+"/"); isPlayout {
		name = path.Join(folder.Playout, device)
	} else {
		s.written = append(s.written, name)
	}
	if _, err := folder.Make(filepath.Join(s.dir, path.Dir(name))); err != nil {
		return err
	}
	kept, err := folder.Open(filepath.Join(s.dir, name), 1<<16)
	if err != nil {
		return err
	}
	_, err = io.Copy(kept, file.Content)
	return cmp.Or(err, kept.Close())
}

// notes tell a user where to find the files that are not where the commands put them.
func (s *site) notes() []string {
	if len(s.written) == 0 {
		return nil
	}
	which := s.written[0]
	if len(s.written) > 1 {
		which += fmt.Sprintf(" and %d more", len(s.written)-1)
	}
	return []string{"The virtual clock leaves your own files as they are, and keeps what was written in the result: " + which + "."}
}
