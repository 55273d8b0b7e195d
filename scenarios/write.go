package scenarios

import (
	"fmt"
	"strings"

	"github.com/d2dlab/d2dlab/internal/measure/figure"
)

// resolved is the settings with all that followed from files and from other keys filled in, so that they can be read
// back without those.
func (s *Scenario) resolved() *settings {
	r, b := s.settings, &s.blueprint
	r.frames, r.streamRate, r.Movement.Unit = int(b.Measured()), b.StreamRate, b.Movement.Unit
	if r.sizes.list != nil {
		r.Clusters = b.Clusters
	}
	if r.streamRate > 0 {
		r.chunkBytes = 0
	}
	if r.d2dRate > 0 {
		r.airtime = 0
	}
	return &r
}

// YAML writes out every setting, defaults included. Reading it gives the same scenario.
func (s *Scenario) YAML() []byte {
	var out []byte
	var open []string
	for _, k := range s.resolved().keys() {
		parts := strings.Split(k.path, ".")
		indent := ""
		for depth, section := range parts[:len(parts)-1] {
			if depth >= len(open) || open[depth] != section {
				open = append(open[:depth], section)
				out = fmt.Appendf(out, "%s%s:\n", indent, section)
			}
			indent += "  "
		}
		text := k.write()
		if !strings.HasPrefix(text, "\n") {
			text = " " + text
		}
		out = fmt.Appendf(out, "%s%s:%s\n", indent, parts[len(parts)-1], strings.ReplaceAll(text, "\n", "\n  "+indent))
	}
	if len(s.settings.Expect) == 0 && s.settings.Digest == "" {
		return append(out, "expect: {}\n"...)
	}
	out = append(out, "expect:\n"...)
	if s.settings.Digest != "" {
		out = fmt.Appendf(out, "  digest: %s\n", quote(s.settings.Digest))
	}
	var own []byte
	for _, bound := range s.settings.Expect {
		var ends []string
		if bound.Min != nil {
			ends = append(ends, "min: "+formatNumber(*bound.Min))
		}
		if bound.Max != nil {
			ends = append(ends, "max: "+formatNumber(*bound.Max))
		}
		if name := figure.OwnName(bound.Key); name != "" {
			own = fmt.Appendf(own, "    %s: {%s}\n", quote(name), strings.Join(ends, ", "))
		} else {
			out = fmt.Appendf(out, "  %s: {%s}\n", bound.Key, strings.Join(ends, ", "))
		}
	}
	if own != nil {
		out = fmt.Appendf(out, "  figures:\n%s", own)
	}
	return out
}
