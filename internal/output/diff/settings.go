package diff

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/d2dlab/d2dlab/internal/input/yamltree"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
)

// readSettings writes the scenario out anew, so that one of an earlier release has today's keys. An input file stands
// for its content, whatever its name.
func (r *result) readSettings(dir string) error {
	s, err := scenarios.Load(filepath.Join(dir, folder.Scenario))
	if err != nil {
		return err
	}
	text, contents := s.Bundle()
	root, err := yamltree.Read(string(text), yamltree.Origin{Source: dir, Notices: new([]string)})
	if err != nil {
		return err
	}
	walk("", root, func(key, value string) {
		if content, isFile := contents[value]; isFile {
			r.files.add(key, fmt.Sprintf("%d bytes, SHA-256 %.6x", len(content), sha256.Sum256(content)))
		} else if value != "" || strings.HasPrefix(key, "params.") {
			r.settings.add(key, value)
		}
	})
	return addFlags(&r.settings, dir, r.command)
}

// walk visits each value under its dotted path. A list of scalars counts as one value.
func walk(key string, v *yamltree.Value, visit func(key, value string)) {
	var plain []string
	for i, item := range v.Items {
		if item.Kind == yamltree.Scalar {
			plain = append(plain, item.Text)
		} else {
			walk(fmt.Sprintf("%s[%d]", key, i+1), item, visit)
		}
	}
	for _, f := range v.Fields {
		walk(strings.TrimPrefix(key+"."+f.Name, "."), f.Value, visit)
	}
	if plain != nil {
		visit(key, "["+strings.Join(plain, ", ")+"]")
	} else if v.Kind == yamltree.Scalar {
		visit(key, v.Text)
	}
}

// flags are the settings that only a command line gives, as sweep.json has them.
type flags = struct {
	Vary     []results.Axis
	Commands struct{ Device, Server, Until string }
}

// addFlags adds the settings that no scenario holds.
func addFlags(settings *values, dir, command string) (err error) {
	given := new(flags)
	switch command {
	case "exec":
		e, err := results.ReadExecution(dir)
		if err != nil || len(e.Hosts) == 0 {
			return err
		}
		given.Commands.Server, given.Commands.Until = e.Hosts[0].Command, e.Until
		if len(e.Hosts) > 1 {
			given.Commands.Device = e.Hosts[1].Command
		}
	case "sweep":
		if given, err = folder.ReadJSON[flags](filepath.Join(dir, folder.Grid)); err != nil {
			return err
		}
	}
	for _, axis := range given.Vary {
		settings.add("--vary "+axis.Key, strings.Join(axis.Values, ","))
	}
	c := given.Commands
	for _, flag := range [][2]string{{"--device", c.Device}, {"--server", c.Server}, {"--until", c.Until}} {
		if flag[1] != "" {
			settings.add(flag[0], flag[1])
		}
	}
	return nil
}
