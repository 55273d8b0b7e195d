// Package junit tells results as test cases, in the XML that CI systems read.
package junit

import (
	"encoding/xml"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/results"
)

// Case is one check. Its Class names the run that was checked.
type Case struct {
	Name    string   `xml:"name,attr"`
	Class   string   `xml:"classname,attr"`
	Seconds string   `xml:"time,attr"`
	Error   *problem `xml:"error"`
	Failure *problem `xml:"failure"`
	Skipped *problem `xml:"skipped"`
	Output  string   `xml:"system-out,omitempty"`
}

type problem struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

func problemOf(text string) *problem {
	if text == "" {
		return nil
	}
	message, _, _ := strings.Cut(text, "\n")
	return &problem{message, text}
}

func check(class, name string, seconds float64, failure string) Case {
	return Case{Name: name, Class: class, Seconds: fmt.Sprintf("%.3f", seconds), Failure: problemOf(failure)}
}

// Broken is the case of a run that gave no result.
func Broken(class, message string) Case {
	c := check(class, "run", 0, "")
	c.Error = problemOf(message)
	return c
}

// OfRun has a case for the run, one for its fidelity check, and one for each bound.
func OfRun(class string, b *blueprint.Expectations, s *results.Summary) []Case {
	incomplete := ""
	if !s.Complete || s.DeviceFrames == 0 {
		incomplete = fmt.Sprintf("the run is incomplete or empty, with %d whole frames", s.Frames)
	}
	cases := []Case{
		check(class, "run", s.Timing.RunSeconds, incomplete),
		check(class, "fidelity", 0, strings.Join(s.Fidelity.Problems, "; ")),
	}
	return append(cases, ofBounds(class, b, s.Missed, s.Unchecked)...)
}

func ofBounds(class string, b *blueprint.Expectations, missed, unchecked []string) (cases []Case) {
	var keys []string
	for _, bound := range b.Expect {
		keys = append(keys, bound.Key)
	}
	if b.Digest != "" {
		keys = append(keys, "digest")
	}
	for _, key := range keys {
		misses := slices.DeleteFunc(slices.Clone(missed), func(miss string) bool {
			return !strings.HasPrefix(miss, key+" is ") && !strings.HasPrefix(miss, key+" has a ")
		})
		c := check(class, "expect."+key, 0, strings.Join(misses, "; "))
		if slices.Contains(unchecked, key) {
			c.Skipped = problemOf("this command could not check " + key)
		}
		cases = append(cases, c)
	}
	return cases
}

// OfExecution has a case for the links, one for each command, one for their figures, and one for each bound.
func OfExecution(class string, b *blueprint.Expectations, e *results.Execution) []Case {
	overload := ""
	if e.MissedFrames > 0 {
		overload = report.Overload(e)
	}
	cases := []Case{check(class, "fidelity", 0, overload)}
	for i, h := range e.Hosts {
		failure := ""
		if h.Failed() {
			failure = report.Failure(&h)
		}
		if h.Command != "" {
			c := check(class, h.Name, h.Seconds, failure)
			c.Output = fmt.Sprintf("$ %s\n%s[%s]\n", h.Command, h.Output, report.Ending(&h))
			if i > 0 && h.Stopped == "end" {
				c.Skipped = problemOf("its command had not finished when the frames ran out")
			}
			cases = append(cases, c)
		}
	}
	if malformed := report.MalformedFigures(e); malformed != "" || len(e.Figures) > 0 {
		c := check(class, "figures", 0, malformed)
		for _, fact := range report.OwnFacts(e) {
			c.Output += fmt.Sprintf("%s = %v (%s)\n", fact.Label, e.Figures[fact.Label], fact.Note)
		}
		cases = append(cases, c)
	}
	return append(cases, ofBounds(class, b, e.Missed, e.Unchecked)...)
}

type suite struct {
	Name     string `xml:"name,attr"`
	Tests    int    `xml:"tests,attr"`
	Failures int    `xml:"failures,attr"`
	Errors   int    `xml:"errors,attr"`
	Skipped  int    `xml:"skipped,attr"`
	Seconds  string `xml:"time,attr"`
	Cases    []Case `xml:"testcase"`
}

// Write saves the cases as one suite. If the command ended with an error that no case shows, it adds a case for that
// error.
func Write(path, name string, seconds float64, cases []Case, ended error) error {
	if ended != nil && !slices.ContainsFunc(cases, func(c Case) bool { return c.Failure != nil || c.Error != nil }) {
		cases = append(cases, Broken(name, ended.Error()))
	}
	s := suite{Name: name, Tests: len(cases), Seconds: fmt.Sprintf("%.3f", seconds), Cases: cases}
	for _, c := range cases {
		switch {
		case c.Error != nil:
			s.Errors++
		case c.Failure != nil:
			s.Failures++
		case c.Skipped != nil:
			s.Skipped++
		}
	}
	text, err := xml.MarshalIndent(struct {
		XMLName xml.Name `xml:"testsuites"`
		Suite   suite    `xml:"testsuite"`
	}{Suite: s}, "", "  ")
	if err == nil {
		_, err = folder.Make(filepath.Dir(path))
	}
	if err != nil {
		return err
	}
	return folder.Write(path, slices.Concat([]byte(xml.Header), text, []byte("\n")))
}
