package folder

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type bundle map[string][]byte

func (b bundle) Bundle() ([]byte, map[string][]byte) { return []byte("frames: 1\n"), b }

// writes stands for a command that makes some files, each holding text, and then ends with an error or none.
func writes(text string, ending error, names ...string) func(dir string) error {
	return func(dir string) error {
		for _, name := range names {
			if err := Write(filepath.Join(dir, name), []byte(text)); err != nil {
				return err
			}
		}
		return ending
	}
}

// fill is [Fill] for a command whose result is only its files.
func fill(dir, command string, scenario bundle, write func(dir string) error) error {
	_, err := Fill(dir, command, scenario, func(dir string) (*struct{}, error) { return nil, write(dir) })
	return err
}

func content(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(text)
}

func TestOnlyWhatACommandWritesIsOurs(t *testing.T) {
	Plot("a-plot")
	for _, path := range []string{
		"summary.json", "logs", "logs/device-12.log", "playout/device-1", "plots/a-plot.pdf",
		"traces/0123abcd-train.csv", "unfinished-2", "unfinished-2/frames.csv", "unfinished-1/plots/a-plot.svg",
	} {
		assert.True(t, isResultFile(path), path)
	}
	for _, path := range []string{
		"points.csv", "sweep.csv",
		"notes.txt", "summary.json.bak", "summary.json/x", "logs/mine.log", "plots/mine.png", "plots/a-plot.txt",
		"plots/old/a-plot.svg", "traces/train.csv", "unfinished-1/notes.txt", "unfinished-1/unfinished-2", "unfinished",
	} {
		assert.False(t, isResultFile(path), path)
	}
}

func TestAnEarlierResultIsReplacedWholeAndOnlyOnSuccess(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, fill(dir, "sim", bundle{}, writes("first", nil, Summary, Frames)))

	err := fill(dir, "sim", bundle{}, writes("second", errors.New("broken"), Summary))
	unfinished, ok := errors.AsType[*Unfinished](err)
	require.True(t, ok, err)
	assert.Equal(t, "first", content(t, dir, Summary))
	assert.Equal(t, "second", content(t, unfinished.Dir, Summary))

	require.NoError(t, fill(dir, "sim", bundle{}, writes("third", nil, Summary)))
	assert.Equal(t, "third", content(t, dir, Summary))
	left, err := List(dir, func(string) bool { return false })
	require.NoError(t, err)
	assert.Equal(t, []string{Scenario, Summary}, left)
}

func TestAFailureWithNothingMeasuredLeavesNothing(t *testing.T) {
	top := filepath.Join(t.TempDir(), "runs")
	traces := bundle{"traces/0123abcd-x": []byte("1\n")}
	assert.EqualError(t, fill(filepath.Join(top, "a"), "run", traces, writes("", errors.New("broken"), Frames)), "broken")
	assert.NoDirExists(t, top)
}

func TestAFolderThatHoldsSomethingElseIsRefused(t *testing.T) {
	for want, prepare := range map[string]func(dir string) error{
		"files of your own":        writes("mine", nil, Summary),
		"notes.txt":                writes("mine", nil, "notes.txt"),
		"a result of `d2dlab run`": func(dir string) error { return WriteScenario(dir, "run", bundle{}) },
	} {
		dir := t.TempDir()
		require.NoError(t, prepare(dir))
		assert.ErrorContains(t, fill(dir, "sim", bundle{}, writes("new", nil, Summary)), "already holds "+want)
	}
	littered := t.TempDir()
	require.NoError(t, writes("", nil, ".DS_Store")(littered))
	assert.NoError(t, fill(littered, "sim", bundle{}, writes("new", nil, Summary)))
}

func TestAUsersTextStaysTextInATable(t *testing.T) {
	path := filepath.Join(t.TempDir(), Points)
	require.NoError(t, WriteCSV(path, [][]string{{"=1+1", "-0.5", `a "b", c`}, Cells(1./3, 1e21, 2)}))
	assert.Equal(t, "'=1+1,-0.5,\"a \"\"b\"\", c\"\n0.333333333333,1e+21,2\n", content(t, path))
}
