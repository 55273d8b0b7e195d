package diff

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	// uncounted matches the keys that only tell how a result was made.
	uncounted = regexp.MustCompile(`^(timing\..*|relay_lag.*|version|kernel|engine|link|clock|in_process|reused)$`)
	// isTime matches the figures of `exec` that the real clock never repeats.
	isTime = regexp.MustCompile(`^(hosts\.[^.]+\.)?(slowest_|longest_wait_)?seconds$|^bounds\.seconds\.value$|^digest$`)
	// modelled matches the figures of a run that rest on a model, and are not counted from its rows.
	modelled = regexp.MustCompile(`viability|transfer|pay|net_cost|fee|sharing_gain|alone\.|settled|delivery_gap|losses`)
	// skippedKeys matches the keys that repeat the settings, or that check how the machine kept up.
	skippedKeys = regexp.MustCompile(`^(format|seed|vary|fidelity)$`)
	// textFigures matches the figures that are text. All other text is a sentence, whose wording may change.
	textFigures = regexp.MustCompile(`(^|\.)(digest|stopped)$`)
	// labels are the keys by which the items of a list are known.
	labels = []string{"name", "group", "allocator", "scheme", "behaviour", "key", "size", "send"}
)

// isOwn matches the figures that a user's commands reported.
var isOwn = regexp.MustCompile(`^(hosts\.[^.]+\.|points\.[^.]+\.figures\.)?figures\.`)

// flatten adds each value of some valid JSON under its dotted path. It notes each item of a list too, so that an item
// which one folder lacks shows as a change.
func (v *values) flatten(key string, text json.RawMessage) {
	switch text = bytes.TrimSpace(text); {
	case skippedKeys.MatchString(key):
	case text[0] == '{':
		in := json.NewDecoder(bytes.NewReader(text))
		_, _ = in.Token() // It is the brace.
		for in.More() {
			var inner json.RawMessage
			name, _ := in.Token()
			if in.Decode(&inner) != nil {
				return
			}
			v.flatten(strings.TrimPrefix(fmt.Sprint(key, ".", name), "."), inner)
		}
	case text[0] == '[':
		var items []json.RawMessage
		_ = json.Unmarshal(text, &items) // It is a list.
		for i, item := range items {
			v.flattenItem(key, i, item)
		}
	case text[0] != '"':
		v.add(key, string(text))
	case textFigures.MatchString(key) || uncounted.MatchString(key):
		var word string
		_ = json.Unmarshal(text, &word) // It is a string.
		v.add(key, word)
	}
}

// present is the value of a list's item itself.
const present = "present"

func (v *values) flattenItem(list string, i int, item json.RawMessage) {
	key := fmt.Sprint(list, ".", i+1)
	var fields map[string]json.RawMessage
	if json.Unmarshal(item, &fields) == nil && fields != nil {
		if at := slices.IndexFunc(labels, func(label string) bool { return fields[label] != nil }); at >= 0 {
			key = list + "." + strings.Trim(string(fields[labels[at]]), `"`)
		}
		v.add(key, present)
		v.add(list, present)
	}
	v.flatten(key, item)
}

// comparableWith leaves out the figures that the other's release did not have yet, and those within an item that it lacks.
func (v values) comparableWith(other values) (kept values) {
	for _, key := range v.keys {
		parent := key[:max(strings.LastIndex(key, "."), 0)]
		lackingItem := v.byKey[key] == present && other.byKey[parent] == present
		if other.find(key) != nil || lackingItem || isOwn.MatchString(key) {
			kept.add(key, v.byKey[key])
		}
	}
	return kept
}
