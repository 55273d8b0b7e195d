package study

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/results"
)

// Merge gathers the shards of a sweep, from one folder or several, into out.
func Merge(dirs []string, out string) (*results.Sweep, error) {
	var g *grid
	splits := map[int][]string{}
	for _, dir := range dirs {
		next, err := readGrid(dir)
		if err != nil {
			return nil, err
		}
		g = cmp.Or(g, next)
		if g.differs(next) != "" {
			return nil, fault.Input("%s is a shard of another sweep than %s: %s; run it again with the same settings",
				dir, dirs[0], g.differs(next))
		}
		entries, _ := os.ReadDir(filepath.Join(dir, folder.Parts))
		for _, entry := range entries {
			var s Shard
			if _, err := fmt.Sscanf(entry.Name(), shardMark, &s.Index, &s.Of); err == nil && s.Of > 0 {
				splits[s.Of] = append(splits[s.Of], fmt.Sprintf("%d/%d in %s", s.Index, s.Of, dir))
			}
		}
	}
	if err := g.claim(out); err != nil {
		return nil, err
	}
	var missing []int
	for index := range g.size() {
		present, err := gather(dirs, out, index)
		if err != nil {
			return nil, err
		} else if !present {
			missing = append(missing, index)
		}
	}
	found, err := g.collect(out, 0, Shard{1, 1})
	if found != nil && len(missing) > 0 {
		err = missingShards(missing, splits)
	}
	return found, err
}

// gather copies a run's best outcome into out, and reports whether there is one.
func gather(dirs []string, out string, index int) (bool, error) {
	best := readPart(partPath(out, index))
	for _, dir := range dirs {
		if p := readPart(partPath(dir, index)); p != nil && !best.finished() && (best == nil || p.finished()) {
			best = p
			if err := folder.WriteJSON(partPath(out, index), p); err != nil {
				return false, err
			}
		}
	}
	return best != nil, nil
}

func missingShards(runs []int, splits map[int][]string) error {
	const most = 50
	var names []string
	for of, marks := range splits {
		if len(splits) > 1 {
			names = append(names, marks...)
			continue
		}
		shards := make([]int, len(runs))
		for i, index := range runs {
			shards[i] = index%of + 1
		}
		slices.Sort(shards)
		for _, shard := range slices.Compact(shards) {
			names = append(names, fmt.Sprintf("%d/%d", shard, of))
		}
	}
	if len(splits) > 1 {
		slices.Sort(names)
	}
	if len(names) > most {
		names = append(names[:most], "…")
	}
	switch list := strings.Join(names, ", "); len(splits) {
	case 0:
		return fmt.Errorf("%d runs are missing, and no shard has started; run the sweep, then merge again", len(runs))
	case 1:
		return fmt.Errorf("%d runs are missing, from these shards: %s; run them, then merge again", len(runs), list)
	default:
		return fmt.Errorf("%d runs are missing, and these shards split the sweep in different ways: %s; run all shards of one split", len(runs), list)
	}
}
