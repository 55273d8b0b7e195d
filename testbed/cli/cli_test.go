package cli

import (
	"encoding/json"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
)

// printed gives what a function writes to the standard output and error.
func printed(t *testing.T, do func()) (out, errs string) {
	t.Helper()
	dir := t.TempDir()
	create := func(name string) *os.File {
		file, err := os.Create(filepath.Join(dir, name))
		require.NoError(t, err)
		t.Cleanup(func() { file.Close() })
		return file
	}
	defer func(out, errs *os.File) { os.Stdout, os.Stderr, stdout = out, errs, terminal{out} }(os.Stdout, os.Stderr)
	os.Stdout, os.Stderr = create("out"), create("errs")
	stdout = terminal{os.Stdout}
	do()
	return string(testkit.ReadFile(t, os.Stdout.Name())), string(testkit.ReadFile(t, os.Stderr.Name()))
}

// d2dlab runs a command line in this process.
func d2dlab(t *testing.T, line string) (status int, out, errs string) {
	t.Helper()
	defer func(args []string) { os.Args = args }(os.Args)
	// Otherwise Ctrl-C would no longer end the tests.
	defer signal.Reset()
	os.Args = strings.Fields("d2dlab " + line)
	out, errs = printed(t, func() { status = execute() })
	return status, out, errs
}

// inEmptyFolder leaves only small.yaml there, in which two devices are each sent one chunk in each frame.
func inEmptyFolder(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("small.yaml", []byte(`
name: Small One
frames: 4
devices: 2
stream: {chunks: 1}
b2d: {send: 1}
d2d: {slots: 1, allocator: none}
qoe: {deficit_cap: 2}
churn: {stay: 0.9, newcomer_deficit: [0, 1]}
`), 0o600))
}

func TestBadInputExitsWith2AndSaysWhatToDo(t *testing.T) {
	inEmptyFolder(t)
	for line, advice := range map[string]string{
		"simulate":                   "Did you mean this?\n\tsim",
		"sim --frmes 3":              `did you mean "--frames"?`,
		"sim one two":                "give at most one SCENARIO\nSee `d2dlab sim --help`.",
		"sim --set seed 3":           "write --set seed as key.path=value",
		"sim --set sed=3":            `did you mean "seed"?`,
		"analyze":                    "give one result folder",
		"merge":                      "give the folders of a sweep's shards",
		"report . --format svg,pdff": `--format pdff: did you mean "pdf"?`,
		"scenarios papr":             `did you mean "paper"?`,
		"exec":                       "give the command that each device runs",
		"shell --on 0":               "--on 0: give a device's number, or server",
		"shell --on phone":           "--on phone: give a device's number, or server",
		"shell --json":               "a shell leaves no result",
	} {
		status, out, errs := d2dlab(t, line)
		assert.Equal(t, 2, status, line)
		assert.Empty(t, out, line)
		assert.Contains(t, errs, advice, line)
		assert.NoDirExists(t, "runs", line)
	}
}

func TestJSONIsAloneOnTheOutputAndTheShortFlagsWinOverSet(t *testing.T) {
	inEmptyFolder(t)
	status, out, errs := d2dlab(t, "sim small.yaml --json --seed 7 --set seed=9 --frames 3 --set devices=5 --no-frames")
	require.Zero(t, status, errs)
	var summary results.Summary
	require.NoError(t, json.Unmarshal([]byte(out), &summary))
	assert.EqualValues(t, 7, summary.Seed)
	assert.EqualValues(t, 3*5, summary.DeviceFrames)
	made, err := filepath.Glob(filepath.Join("runs", "*-sim-small-one-*"))
	require.NoError(t, err)
	require.Len(t, made, 1)
	assert.Contains(t, errs, "Results: "+filepath.Join(made[0], "report.html"))
	assert.NoFileExists(t, filepath.Join(made[0], "frames.csv"))
}

func TestAMissedBoundExitsWith3AndStillShowsTheResult(t *testing.T) {
	inEmptyFolder(t)
	status, out, errs := d2dlab(t, "sim small.yaml --set expect.b2d_sent.max=7 --out here --junit junit.xml")
	assert.Equal(t, 3, status)
	assert.Contains(t, errs, "an expected bound was missed")
	assert.Contains(t, out, "Results: "+filepath.Join("here", "report.html"))
	assert.Contains(t, string(testkit.ReadFile(t, "junit.xml")), "<failure")
}

func TestUntrustedFiguresExitWith1(t *testing.T) {
	inEmptyFolder(t)
	// The only device has left before the first frame that is measured.
	scenario := "{devices: 1, frames: 4, warmup: 2, qoe: {deficit_cap: 15}, churn: {events: [{frame: 2, leave: 1}]}}"
	require.NoError(t, os.WriteFile("nobody.yaml", []byte(scenario), 0o600))
	status, _, errs := d2dlab(t, "sim nobody.yaml")
	assert.Equal(t, 1, status)
	assert.Contains(t, errs, "the figures cannot be trusted")
}

func TestAScenarioThatCannotBeReadStillReplacesTheJUnitReport(t *testing.T) {
	inEmptyFolder(t)
	require.NoError(t, os.WriteFile("junit.xml", []byte("an earlier success"), 0o600))
	status, _, _ := d2dlab(t, "sim absent.yaml --junit junit.xml")
	assert.Equal(t, 2, status)
	assert.Contains(t, string(testkit.ReadFile(t, "junit.xml")), "sim absent.yaml")
}

func TestScenariosAreListedByNameAndPrintedAsTheyAre(t *testing.T) {
	_, list, _ := d2dlab(t, "scenarios")
	var names []string
	for line := range strings.Lines(list) {
		names = append(names, strings.Fields(line)[0])
	}
	assert.Equal(t, scenarios.Names(), names)
	assert.NotContains(t, list, "#")

	paper, err := scenarios.BuiltIn("paper")
	require.NoError(t, err)
	for line, want := range map[string][]byte{"scenarios paper": paper, "scenarios --schema": scenarios.Schema()} {
		status, out, _ := d2dlab(t, line)
		assert.Zero(t, status, line)
		assert.Equal(t, string(want), out, line)
	}
}

func TestEveryExampleInTheHelpParses(t *testing.T) {
	// A word is quoted, or has no space.
	words := regexp.MustCompile(`'[^']*'|\S+`)
	for _, command := range rootCommand().Commands() {
		require.NotEmpty(t, command.Example, command.Name())
		for line := range strings.Lines(command.Example) {
			line, _, _ = strings.Cut(line, " > ")
			args := words.FindAllString(line, -1)
			if args[0] != "d2dlab" {
				continue
			}
			found, rest, err := rootCommand().Find(args[1:])
			require.NoError(t, err, line)
			assert.Equal(t, command.Name(), found.Name(), line)
			require.NoError(t, found.ParseFlags(rest), line)
			assert.NoError(t, found.ValidateArgs(found.Flags().Args()), line)
		}
	}
}
