package folder

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// JSON is a document as it is printed and saved.
func JSON[T any](document T) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(document)
	return text.Bytes(), err
}

// WriteJSON saves a document.
func WriteJSON[T any](path string, document T) error {
	text, err := JSON(document)
	if err != nil {
		return fmt.Errorf("encoding %s: %w", path, err)
	}
	return Write(path, text)
}

// ReadJSON opens a saved document.
func ReadJSON[T any](path string) (*T, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	document := new(T)
	if err := json.Unmarshal(text, document); err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", path, err)
	}
	return document, nil
}

var plainNumber = regexp.MustCompile(`^[-+]?[0-9.]+(e[-+]?\d+)?$`)

// Cell is text as a cell of a table. What a spreadsheet would run as a formula gets an apostrophe in front,
// which keeps it text.
func Cell(text string) string {
	if start := strings.TrimLeft(text, " "); start != "" && strings.ContainsAny(start[:1], "=+-@\t\r") &&
		!plainNumber.MatchString(text) {
		text = "'" + text
	}
	if strings.ContainsAny(text, "\",\r\n") || strings.HasPrefix(text, " ") {
		return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return text
}

// WriteCSV saves a table.
func WriteCSV(path string, rows [][]string) error {
	var text []byte
	for _, row := range rows {
		for _, cell := range row {
			text = append(append(text, Cell(cell)...), ',')
		}
		text[len(text)-1] = '\n'
	}
	return Write(path, text)
}

// Cells formats numbers for a table, to twelve digits.
func Cells(numbers ...float64) []string {
	cells := make([]string, len(numbers))
	for i, n := range numbers {
		cells[i] = strconv.FormatFloat(n, 'g', 12, 64)
	}
	return cells
}

// Tables holds the rows of CSV files, by the files' names.
type Tables map[string][][]string

// WriteResult saves the summary last, since it marks a result as finished. Without a folder it does nothing.
func WriteResult[T any](dir string, summary T, tables Tables) error {
	if dir == "" {
		return nil
	}
	for name, rows := range tables {
		if err := WriteCSV(filepath.Join(dir, name), rows); err != nil {
			return err
		}
	}
	return WriteJSON(filepath.Join(dir, Summary), summary)
}
