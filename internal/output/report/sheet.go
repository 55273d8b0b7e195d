package report

import (
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
)

// Sheet is a result as people read it, verdict first.
type Sheet struct {
	// Title says what was done, and Verdict how it came out.
	Title, Verdict string
	Good           bool
	Facts          []Fact
	Tables         []Table
	Excerpts       []Excerpt
	// KeyNotes qualify the figures or say what to try, and are always shown. Notes are the others, the most important
	// first. Warnings question the input.
	KeyNotes, Notes []string
	// Warnings go to standard error, or to the top of a report.
	Warnings []string
	// Footnote is for the record, and comes last.
	Footnote string
}

// Fact is one figure, with what helps to read it.
type Fact struct{ Label, Value, Note string }

// Excerpt is a user's own text, such as a command or its output, which is shown as it is.
type Excerpt struct{ Caption, Text string }

// Table has its header in its first row.
type Table struct {
	Caption string
	Rows    [][]string
}

var nothing = regexp.MustCompile(`^[0.%± *]*$|^none\*?$`)

// withoutZeros drops the columns that say nothing, but for so many at the left.
func (t Table) withoutZeros(kept int) Table {
	return t.withoutColumns(func(column int) bool {
		says := func(row []string) bool { return !nothing.MatchString(row[column]) }
		return column >= kept && len(t.Rows) > 1 && !slices.ContainsFunc(t.Rows[1:], says)
	})
}

// unlessEmpty lists the table if it has a row besides its header.
func (t Table) unlessEmpty() []Table {
	if len(t.Rows) == 1 {
		return nil
	}
	return []Table{t}
}

// without drops the columns with these headers.
func (t Table) without(headers ...string) Table {
	return t.withoutColumns(func(column int) bool { return slices.Contains(headers, t.Rows[0][column]) })
}

func (t Table) withoutColumns(drops func(column int) bool) Table {
	for column := len(t.Rows[0]) - 1; column >= 0; column-- {
		if drops(column) {
			for i := range t.Rows {
				t.Rows[i] = slices.Delete(t.Rows[i], column, column+1)
			}
		}
	}
	return t
}

func (s *Sheet) fact(label, value, note string) { s.Facts = append(s.Facts, Fact{label, value, note}) }

// takeNotes adds those of a result, of which the first so many are key notes.
func (s *Sheet) takeNotes(notes []string, key int) {
	key = min(max(key, 0), len(notes))
	s.KeyNotes, s.Notes = append(s.KeyNotes, notes[:key]...), append(s.Notes, notes[key:]...)
}

// briefNotes picks those for a terminal: the key notes, and then others up to three sentences in all.
func (s *Sheet) briefNotes() []string {
	const mostSentences = 3
	sentences := func(notes ...string) int { return strings.Count(strings.Join(notes, " ")+" ", ". ") }
	brief := slices.Clone(s.KeyNotes)
	for _, note := range s.Notes {
		// Nobody needs to be told that a built-in recording was read well.
		if sentences(brief...)+sentences(note) <= mostSentences && !strings.HasPrefix(note, "Read builtin:") {
			brief = append(brief, note)
		}
	}
	return brief
}

var padding = regexp.MustCompile(` +\n`)

// Print writes it as plain text, without the warnings and the lesser notes.
func (s *Sheet) Print(out io.Writer) error {
	var text strings.Builder
	columns := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintf(columns, "%s\n%s\n", s.Title, s.Verdict)
	if len(s.Facts) > 0 {
		fmt.Fprintln(columns)
	}
	for _, f := range s.Facts {
		fmt.Fprintf(columns, "  %s\t%s\t%s\n", f.Label, f.Value, f.Note)
	}
	for _, t := range s.Tables {
		fmt.Fprintf(columns, "\n%s\n", t.Caption)
		for _, row := range t.Rows {
			fmt.Fprintf(columns, "  %s\n", strings.Join(row, "\t"))
		}
	}
	if err := columns.Flush(); err != nil {
		return err
	}
	var notes []string
	for _, e := range s.Excerpts {
		notes = append(notes, e.Caption+" "+e.Text)
	}
	notes = append(notes, s.briefNotes()...)
	if len(notes) > 0 {
		fmt.Fprintf(&text, "\n%s\n", strings.Join(notes, "\n"))
	}
	if s.Footnote != "" {
		fmt.Fprintf(&text, "\n%s\n", s.Footnote)
	}
	_, err := io.WriteString(out, padding.ReplaceAllString(text.String(), "\n"))
	return err
}

func title(command, name string, details ...string) string {
	return strings.Join(append([]string{strings.TrimSpace(command + " " + name)}, details...), " · ")
}

// fixed rounds to some decimals, and never to a negative zero.
func fixed(x float64, decimals int) string {
	text := strconv.FormatFloat(x, 'f', decimals, 64)
	if strings.Trim(text, "-0.") == "" {
		return strings.TrimPrefix(text, "-")
	}
	return text
}

func ratio(x float64) string   { return fixed(x, 4) }
func percent(x float64) string { return fixed(100*x, 2) + "%" }

// goal is a target, which is exact.
func goal(target float64) string { return strconv.FormatFloat(100*target, 'g', 6, 64) + "%" }

// amount shows about four digits of a figure of any size.
func amount(x float64) string { return fixed(x, decimalsFor(x)) }

func decimalsFor(x float64) int { return max(3-int(math.Log10(max(math.Abs(x), 1))), 0) }

func optional(x *float64) string {
	if x == nil {
		return "none"
	}
	return amount(*x)
}

func optionalPercent(x *float64) string {
	if x == nil {
		return "none"
	}
	return percent(*x)
}

func count[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// inAList joins items as a sentence would.
func inAList(items []string) string {
	last := len(items) - 1
	if last < 1 {
		return strings.Join(items, "")
	}
	return strings.Join(items[:last], ", ") + " and " + items[last]
}

// unsettled is false for a result from before that was judged.
func unsettled(settled *bool) bool { return settled != nil && !*settled }

// star marks the figures in a table that have not settled.
const star = "*"

func unsettledMark(settled *bool) string { return either(unsettled(settled), star, "") }

// noteUnsettled explains the star, and passes on the result's own advice in the same sentence.
func (s *Sheet) noteUnsettled(figures, advice string) {
	note := star + " Not settled: " + figures + " still depend on how the run began"
	if advice != "" {
		note += "; " + strings.ToLower(advice[:1]) + strings.TrimSuffix(advice[1:], ".")
	}
	s.KeyNotes = slices.Insert(s.KeyNotes, 0, note+".")
}

func either(holds bool, yes, no string) string {
	if holds {
		return yes
	}
	return no
}
