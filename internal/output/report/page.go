package report

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"os"
	"path/filepath"
	"slices"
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
	// Sheet is that of the first section, whose verdict heads the page.
	*Sheet
	Sections []*section
	Files    []link
	Scenario string
	Style    template.CSS
	// Script is the one that may run, by its Hash.
	Script template.HTML
	Hash   string
	// explained holds the terms that the page has explained so far.
	explained map[string]bool
}

type section struct {
	*Sheet
	Heading string
	// Lead comes before all else in it.
	Lead     []string
	Sortable bool
	Replay   *replay
	charts   []*chart
	Figures  []picture
}

func newSection(heading string) *section { return &section{Sheet: &Sheet{}, Heading: heading} }

// picture is a chart on a page. One that is Wide has its SVG for narrow screens.
type picture struct {
	Caption   string
	SVG, Wide template.HTML
	Files     []link
}

type link struct{ Text, Path string }

var fileLinks = []link{
	{"the figures", "summary.json"}, {"each device in each frame", "frames.csv"}, {"each device", "devices.csv"}, {"costs and transfers of each life", "ledger.csv"},
	{"the distribution of deficits", "deficits.csv"}, {"the packets, for Wireshark", "capture.pcapng"}, {"each point", "points.csv"}, {"each run", "sweep.csv"},
	{"each allocator", "compare.csv"}, {"the equilibrium", "equilibrium.csv"}, {"the value functions", "values.csv"}, {"the solver's steps", "convergence.csv"},
	{"the distribution of transfers", "transfers.csv"}, {"the commands' output", "logs/"}, {"every setting", "scenario.yaml"},
}

func newPage(dir string, sections []*section, scenario string) *page {
	hash := sha256.Sum256([]byte(pageScript))
	return &page{
		Sheet: sections[0].Sheet, Scenario: scenario, Style: pageStyle, explained: map[string]bool{},
		Script: template.HTML("<script>" + pageScript + "</script>"), Hash: base64.StdEncoding.EncodeToString(hash[:]),
		Sections: slices.DeleteFunc(slices.Clone(sections), func(s *section) bool {
			return len(s.Lead)+len(s.Facts)+len(s.Tables)+len(s.Notes)+len(s.Figures) == 0 && s.Replay == nil
		}),
		Files: slices.DeleteFunc(slices.Clone(fileLinks), func(l link) bool { _, err := os.Stat(filepath.Join(dir, l.Path)); return err != nil }),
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
	err := template.Must(template.New("page").Funcs(template.FuncMap{"explain": explain, "once": once}).Parse(pageTemplate)).Execute(&html, p)
	return html.Bytes(), err
}
