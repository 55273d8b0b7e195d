package report

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/output/folder"
)

var (
	//go:embed page.html
	pageTemplate string
	//go:embed page.css
	pageStyle template.CSS
	//go:embed page.js
	pageScript template.JS
)

type page struct {
	// Sheet is the first section's, whose verdict heads the page.
	*Sheet
	Sections []*Section
	Files    []link
	// Playout is the path of one device's stream, if the run saved them.
	Playout  string
	Scenario string
	Style    template.CSS
	// Script is the one that may run, by its Hash.
	Script template.HTML
	Hash   string
	// explained holds the terms that the page has explained so far.
	explained map[string]bool
}

// Section is one part of a report.
type Section struct {
	*Sheet
	Heading string
	// Lead comes before all else in it.
	Lead     []string
	Sortable bool
	Replay   *replay
	charts   []*chart
	Figures  []picture
}

func newSection(heading string) *Section { return &Section{Sheet: &Sheet{}, Heading: heading} }

// picture is a chart on a page. One that is Wide has its SVG for narrow screens.
type picture struct {
	Caption   string
	SVG, Wide template.HTML
	Files     []link
}

type link struct{ Text, Path string }

// fileLinks leads to those files of a result that people read.
func fileLinks(dir string) (links []link) {
	for _, file := range folder.Files {
		if _, err := os.Stat(filepath.Join(dir, file.Name)); err == nil && file.Holds != "" {
			links = append(links, link{file.Holds, file.Name})
		}
	}
	return links
}

func newPage(dir string, sections []*Section, scenario string) *page {
	hash := sha256.Sum256([]byte(pageScript))
	return &page{
		Sheet: sections[0].Sheet, Scenario: scenario, Style: pageStyle, explained: map[string]bool{},
		Script: template.HTML("<script>" + pageScript + "</script>"), Hash: base64.StdEncoding.EncodeToString(hash[:]),
		Sections: slices.DeleteFunc(slices.Clone(sections), func(s *Section) bool {
			return len(s.Lead)+len(s.Facts)+len(s.Tables)+len(s.Excerpts)+len(s.KeyNotes)+len(s.Notes)+len(s.Figures) == 0 && s.Replay == nil
		}),
		Files: fileLinks(dir), Playout: folder.FirstPlayout(dir),
	}
}

func (p *page) render() ([]byte, error) {
	once := func(label string) string {
		if p.explained[label] {
			return ""
		}
		p.explained[label] = true
		return explain(label)
	}
	var html bytes.Buffer
	functions := template.FuncMap{"explain": explain, "once": once, "prose": prose, "unbroken": unbroken}
	err := template.Must(template.New("page").Funcs(functions).Parse(pageTemplate)).Execute(&html, p)
	return html.Bytes(), err
}

var inBackticks = regexp.MustCompile("`([^`]+)`")

// prose escapes a sentence, and sets as code what the terminal shows in backticks.
func prose(text string) template.HTML {
	return template.HTML(inBackticks.ReplaceAllString(template.HTMLEscapeString(text), "<code>$1</code>"))
}

// unbroken keeps an interval on one line with its sign.
func unbroken(cell string) string { return strings.ReplaceAll(cell, " ± ", " ±\u00a0") }

// HasDigest reports whether the footnote gives a digest.
func (p *page) HasDigest() bool { return strings.HasPrefix(p.Footnote, "digest") }
