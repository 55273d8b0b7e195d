package yamltree

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
)

// Clean turns a file, as editors save it, into plain UTF-8 with Unix line ends.
func Clean(raw []byte, from Origin) (string, error) {
	if len(raw) > MaxBytes {
		return "", from.Errorf("", "it is larger than the limit of 1 MiB; a file to stream goes under stream.source")
	}
	text := textfile.Tidy(fromWindows1252(textfile.Narrow(raw), from))
	lines := strings.Split(text, "\n")
	// Within brackets, as in JSON, indentation means nothing.
	bracketed := strings.IndexAny(strings.TrimSpace(text), "{[") == 0
	for i, line := range lines {
		from.Line = i + 1
		line = strings.TrimRight(line, " \t")
		content := strings.TrimLeft(line, " \t")
		indent := line[:len(line)-len(content)]
		switch {
		case strings.HasPrefix(content, "#"):
			line = ""
		case strings.ContainsFunc(line, func(r rune) bool { return unicode.IsControl(r) && r != '\t' }):
			return "", from.Errorf("", "this line holds a control character; a scenario is a plain text file")
		case bracketed:
			line = " " + content
		case strings.Contains(indent, "\t"):
			return "", from.Errorf("", "this line is indented with a tab, whose depth is ambiguous; indent with spaces")
		}
		lines[i] = line
	}
	return strings.Join(lines, "\n") + "\n", nil
}

// fromWindows1252 takes the lines that are not UTF-8 to be in Windows's western code
// page. That is a guess, so it says so wherever more than a comment hangs on it.
func fromWindows1252(text string, from Origin) string {
	var decoded strings.Builder
	for line := range strings.Lines(text) {
		from.Line++
		if !utf8.ValidString(line) {
			setting, _, _ := strings.Cut(" "+strings.ReplaceAll(line, "\xa0", " "), " #")
			line, _ = charmap.Windows1252.NewDecoder().String(line) // Every byte decodes.
			if !utf8.ValidString(setting) && !strings.HasPrefix(strings.TrimSpace(line), "#") {
				from.Notice("this is not UTF-8, and is read as Windows-1252: %s", textfile.Clip(strings.TrimSpace(line)))
			}
		}
		decoded.WriteString(line)
	}
	return decoded.String()
}

var (
	quotedOrComment = regexp.MustCompile(`"(\\.|[^"\\])*"|'[^']*'|\s#.*`)
	slashComment    = regexp.MustCompile(`(^|[\s,{}\[\]\d])(//|/\*)`)
)

// BlameSlashes replaces an error with one about a // or /* comment, if the text has one, since that is the likely
// cause.
func BlameSlashes(text string, from Origin, err error) error {
	for line := range strings.Lines(text) {
		from.Line++
		if found := slashComment.FindStringSubmatch(quotedOrComment.ReplaceAllString(line, " ")); found != nil {
			return from.Errorf("", "%s starts no comment in JSON or YAML; start it with # or remove it", found[2])
		}
	}
	return err
}

// Fold makes names compare equal across letter case and word separators.
func Fold(name string) string {
	folded := strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || unicode.IsSpace(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, name)
	return strings.ReplaceAll(folded, "behavior", "behaviour")
}
