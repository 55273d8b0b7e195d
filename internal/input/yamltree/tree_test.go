package yamltree

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// spell writes a tree on one line, so that two can be compared as text.
func spell(v *Value) string {
	var parts []string
	for _, item := range v.Items {
		parts = append(parts, spell(item))
	}
	for _, f := range v.Fields {
		parts = append(parts, f.Name+"="+spell(f.Value))
	}
	within := strings.Join(parts, " ")
	return map[Kind]string{Null: "~", Scalar: v.Text, List: "[" + within + "]", Mapping: "{" + within + "}"}[v.Kind]
}

func read(file string) (root *Value, notices []string, err error) {
	from := Origin{Source: "s.yaml", Notices: &notices}
	text, err := Clean([]byte(file), from)
	if err != nil {
		return nil, nil, err
	}
	root, err = Read(text, from)
	return root, notices, BlameSlashes(text, from, err)
}

func TestAFileAsPeopleSaveItReadsAsACleanOne(t *testing.T) {
	for name, file := range map[string]string{
		"clean":             "a: 010\nb: [x, y]\n",
		"Windows":           "\ufeffa: 010\r\nb: [x, y]",
		"JSON with tabs":    "{\n\t\"a\": 010,\n\t\"b\": [\"x\", \"y\"]\n}",
		"an empty document": "---\n---\na: 010\nb:\n- x\n- y\n...\n",
		"an old comment":    "# caf\xe9\na: 010\nb: [x, y]\n",
		"a standard tag":    "a: !!str 010\nb: [x, y]\n",
	} {
		root, notices, err := read(file)
		require.NoError(t, err, name)
		assert.Equal(t, "{a=010 b=[x y]}", spell(root), name)
		assert.Empty(t, notices, name)
	}
}

func TestOwnKeysWinOverMergedOnesAndThenTheFirstSection(t *testing.T) {
	root, _, err := read("p: &p {a: 1, b: 1}\nq: &q {b: 2, c: 2}\nr: {<<: [*p, *q], A: 3}\n")
	require.NoError(t, err)
	assert.Equal(t, "{A=3 b=1 c=2}", spell(root.Fields[2].Value))
}

func TestAGuessIsToldWithItsLine(t *testing.T) {
	root, notices, err := read("a: 1\nname: caf\xe9\n")
	require.NoError(t, err)
	assert.Equal(t, "café", root.Fields[1].Value.Text)
	assert.Equal(t, []string{"s.yaml, line 2: this is not UTF-8, and is read as Windows-1252: name: café"}, notices)
}

func TestWhatCannotBeReadIsRefusedWithItsPlace(t *testing.T) {
	for file, want := range map[string]string{
		"a:\n\tb: 1\n":                     "line 2: this line is indented with a tab",
		"a: 1\n---\nb: 2\n":                "line 3: a second document",
		"a: 1\nb: *c\n":                    "line 2: no anchor &c",
		"a: \x01\n":                        "line 1: this line holds a control character",
		"a: " + strings.Repeat("[", 20):    "nested more than 16 deep",
		strings.Repeat("a: 1\n", 2001):     "line 2001: a section has more than 2000 keys",
		strings.Repeat(" ", MaxBytes+1):    "larger than the limit of 1 MiB",
		"{\"a\": [1,\n// why\n\"b\": }}\n": "line 2: // starts no comment",
	} {
		_, _, err := read(file)
		assert.ErrorContains(t, err, want)
	}
}

func TestAnOverrideIsTextUnlessItLooksLikeYAML(t *testing.T) {
	for text, want := range map[string]string{
		" a: b # c ": "a: b # c", "[1, {a: 2}]": "[1 {a=2}]", "null": "~", `"x"`: "x",
	} {
		v, err := ReadOverride(text, Origin{Notices: new([]string)})
		require.NoError(t, err)
		assert.Equal(t, want, spell(v))
	}
}
