package scenarios

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/input/yamltree"
)

// listOf reads a list. Errors name the line of the item at fault.
func listOf[T any](path string, item syntax[T], example string) syntax[[]T] {
	return syntax[[]T]{
		read: func(v *yamltree.Value) ([]T, error) {
			if v.Kind != yamltree.List && v.Kind != yamltree.Null {
				return nil, fmt.Errorf("it takes a list, such as %s", example)
			}
			items := make([]T, len(v.Items))
			for i, entry := range v.Items {
				var err error
				if items[i], err = item.read(entry); err != nil {
					return nil, entry.Locate(path, err)
				}
			}
			return items, nil
		},
		write: func(items []T) string {
			texts := make([]string, len(items))
			for i, entry := range items {
				texts[i] = item.write(entry)
			}
			if len(texts) > 0 && strings.HasPrefix(texts[0], "{") {
				return "\n- " + strings.Join(texts, "\n- ")
			}
			return "[" + strings.Join(texts, ", ") + "]"
		},
		schema: schema{Type: "array", Items: &item.schema},
	}
}

// span reads [low, high], or one value for both.
func span[T cmp.Ordered](path string, end syntax[T], example string) syntax[[2]T] {
	ends := listOf(path, end, example)
	ends.schema.MinItems, ends.schema.MaxItems = 2, 2
	return syntax[[2]T]{
		read: func(v *yamltree.Value) ([2]T, error) {
			if v.Kind == yamltree.Scalar {
				one, err := end.read(v)
				return [2]T{one, one}, err
			}
			both, err := ends.read(v)
			if err != nil {
				return [2]T{}, err
			}
			if len(both) != 2 || both[0] > both[1] {
				return [2]T{}, fmt.Errorf("it takes the lowest and then the highest, such as %s", example)
			}
			return [2]T(both), nil
		},
		write:  func(both [2]T) string { return ends.write(both[:]) },
		schema: anyOf(ends.schema, end.schema),
	}
}

func sendCounts() syntax[[]int] {
	count := integer(0, maxSend)
	counts := listOf("b2d.send", count, "[3, 4, 5]")
	counts.schema.MinItems, counts.schema.MaxItems = 1, maxSend
	return syntax[[]int]{
		read: func(v *yamltree.Value) ([]int, error) {
			if v.Kind == yamltree.Scalar && yamltree.Fold(v.Text) == "auto" {
				return nil, nil
			}
			if v.Kind != yamltree.List {
				n, err := count.read(v)
				return []int{n}, err
			}
			if len(v.Items) == 0 || len(v.Items) > maxSend {
				return nil, fmt.Errorf("list 1 to %d numbers, such as [3, 4, 5]", maxSend)
			}
			return counts.read(v)
		},
		write: func(ns []int) string {
			switch len(ns) {
			case 0:
				return "auto"
			case 1:
				return count.write(ns[0])
			}
			return counts.write(ns)
		},
		schema: anyOf(count.schema, counts.schema, schema{Enum: []string{"auto"}}),
	}
}

// sizes is one size for each cluster, or a list of them.
type sizes struct {
	each int
	list []int
}

func clusterSizes() syntax[sizes] {
	size := integer(0, maxPerCluster)
	all := listOf("devices", size, "[2, 4, 8]")
	all.schema.MinItems = 1
	return syntax[sizes]{
		read: func(v *yamltree.Value) (s sizes, err error) {
			if v.Kind != yamltree.List {
				s.each, err = size.read(v)
			} else if s.list, err = all.read(v); err == nil && len(s.list) == 0 {
				err = errors.New("list a size for each cluster, such as [2, 4, 8]")
			}
			return s, err
		},
		write: func(s sizes) string {
			if s.list == nil {
				return size.write(s.each)
			}
			return all.write(s.list)
		},
		schema: anyOf(size.schema, all.schema),
	}
}

// record is one item of a list, such as {frame: 100, leave: 2}.
type record struct {
	path   string
	fields map[string]*yamltree.Value
	// err is the first mistake in the item or in one of its fields.
	err error
}

// readRecord sorts an item's fields by their names. A mistake is kept in err, so that a caller checks only once.
func readRecord(path string, v *yamltree.Value, names []string, example string) *record {
	if v.Kind != yamltree.Mapping {
		return &record{err: fmt.Errorf("each item looks like %s", example)}
	}
	r := &record{path: path, fields: map[string]*yamltree.Value{}}
	for _, f := range v.Fields {
		name, found := match(f.Name, names)
		if !found {
			return &record{err: f.Errorf(path, "unknown key %q; %s", textfile.Clip(f.Name), fault.Suggest(f.Name, names))}
		}
		if r.fields[name] != nil {
			return &record{err: f.Errorf(path, "%s is given twice; keep one, or start a new item with a dash", name)}
		}
		r.fields[name] = f.Value
	}
	return r
}

// readField reads a field, which is the zero value if absent.
func readField[T any](r *record, name string, s syntax[T]) (result T) {
	if v := r.fields[name]; v != nil && r.err == nil {
		var err error
		result, err = s.read(v)
		r.err = v.Locate(r.path+": "+name, err)
	}
	return result
}
