package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/internal/output/junit"
	"github.com/d2dlab/d2dlab/internal/output/report"
)

// output is where a command's result goes.
type output struct {
	dir  string
	json bool
	bar  *progressbar.ProgressBar
	// cases are for --junit, and suite names them.
	cases []junit.Case
	suite string
}

// terminal does not mind a reader that has gone, since the result is in its folder.
type terminal struct{ file *os.File }

var stdout = terminal{os.Stdout}

func (t terminal) Write(text []byte) (int, error) {
	n, err := t.file.Write(text)
	if errors.Is(err, syscall.EPIPE) {
		return len(text), nil
	}
	return n, err
}

// addOutput adds --json and, if it has a description, --out.
func addOutput(c *cobra.Command, folderHelp string) *output {
	out := &output{}
	c.Flags().BoolVar(&out.json, "json", false, "print one JSON document")
	if folderHelp != "" {
		c.Flags().StringVar(&out.dir, "out", "", folderHelp)
		cobra.CheckErr(c.MarkFlagDirname("out"))
	}
	return out
}

// progress draws a bar on a terminal, and elsewhere prints a line now and then.
func (o *output) progress(unit string) func(done, total int) {
	return o.progressAs(unit+"s", func(done, total int) string {
		return fmt.Sprint(unit, " ", done, map[bool]string{true: fmt.Sprint(" of ", total)}[total > 0])
	})
}

// estimate is the progress of a search, whose total is not sure. It never goes back.
func (o *output) estimate() func(done, total int) {
	tell := o.progressAs("about", func(percent, _ int) string { return fmt.Sprintf("about %d%% done", percent) })
	percent := 0
	return func(done, total int) {
		percent = max(percent, min(100*done/total, 99))
		tell(percent, 100)
	}
}

func (o *output) progressAs(label string, line func(done, total int) string) func(done, total int) {
	if !term.IsTerminal(int(os.Stderr.Fd())) {
		var last time.Time
		return func(done, total int) {
			if time.Since(last) > 5*time.Second {
				last = time.Now()
				fmt.Fprintln(os.Stderr, line(done, total))
			}
		}
	}
	return func(done, total int) {
		if o.bar == nil || o.bar.IsFinished() {
			o.bar = progressbar.NewOptions(total,
				progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetDescription(label), progressbar.OptionShowCount(),
				progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish(), progressbar.OptionSetWidth(30))
		}
		_ = o.bar.Set(done) // A broken terminal must not end a run.
	}
}

func (o *output) clearBar() {
	if o.bar != nil {
		_ = o.bar.Clear() // As above.
	}
}

// show prints a result, if there is one, and passes on the error that came with it.
func show[T any](o *output, result *T, describe func(*T) *report.Sheet, err error) error {
	o.clearBar()
	if result == nil {
		return err
	}
	if unfinished, ok := errors.AsType[*folder.Unfinished](err); ok {
		o.dir = unfinished.Dir
	}
	words := describe(result)
	for _, warning := range words.Warnings {
		fmt.Fprintln(os.Stderr, "warning:", warning)
	}
	if o.json {
		return cmp.Or(err, printJSON(result), o.tellFolder(terminal{os.Stderr}, ""))
	}
	return cmp.Or(err, words.Print(stdout), o.tellFolder(stdout, "\n"))
}

func (o *output) tellFolder(to terminal, gap string) (err error) {
	if o.dir == "" {
		return nil
	}
	path := filepath.Join(o.dir, folder.Report)
	if _, missing := os.Stat(path); missing != nil {
		path = o.dir
	}
	if playout := folder.FirstPlayout(o.dir); playout != "" {
		gap += "Playout: " + filepath.Join(o.dir, playout) + ", and one like it for each other device\n"
	}
	_, err = fmt.Fprintf(to, "%sResults: %s\n", gap, path)
	return err
}

func printJSON[T any](document T) error {
	text, err := folder.JSON(document)
	if err != nil {
		return err
	}
	return printText(text)
}

func printText(text []byte) error {
	_, err := stdout.Write(text)
	return err
}
