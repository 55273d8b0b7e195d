package diff

import (
	"bufio"
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/results"
)

// records is a file that is read one row or packet at a time.
type records struct {
	file    *os.File
	columns []string
	// next gives io.EOF at the end. What it returns is valid until it is called again.
	next func() ([]string, error)
}

// partingOf finds the first row or packet in which two results differ. It gives nil if there is none, or if the command
// saves neither.
func partingOf(ctx context.Context, command, dirA, dirB string, timed bool) (*results.Parting, error) {
	// Transfers are worked out from the rows and are no part of the digest, and a note is a sentence.
	name, open, ignored := folder.Frames, openTable, []string{"transfer", "note"}
	switch command {
	case "run":
		// A run is compared by its frames.
	case "sweep":
		name = folder.Runs
	case "exec":
		if name, open = folder.Capture, openCapture; !timed {
			ignored = []string{"seconds"}
		}
	default:
		return nil, nil //nolint:nilnil // No parting is no error.
	}
	a, err := open(filepath.Join(dirA, name))
	if err != nil {
		return nil, err
	}
	defer a.file.Close()
	b, err := open(filepath.Join(dirB, name))
	if err != nil {
		return nil, err
	}
	defer b.file.Close()
	return firstDifference(ctx, name, a, b, ignored)
}

// firstDifference compares only the columns that both files have, since a later release may add some.
func firstDifference(ctx context.Context, name string, a, b *records, ignored []string) (*results.Parting, error) {
	var compared [][2]int
	for i, column := range a.columns {
		if j := slices.Index(b.columns, column); j >= 0 && !slices.Contains(ignored, column) {
			compared = append(compared, [2]int{i, j})
		}
	}
	if len(compared) == 0 {
		return nil, fmt.Errorf("the two %s have no column in common", name)
	}
	for number := int64(1); ctx.Err() == nil; number++ {
		rowA, errA := a.nextOrNone()
		rowB, errB := b.nextOrNone()
		if err := cmp.Or(errA, errB); err != nil {
			return nil, fmt.Errorf("one %s cannot be read to its end: %w", name, err)
		}
		if rowA == nil && rowB == nil {
			break
		}
		differs := func(at [2]int) bool { return !sameCell(rowA[at[0]], rowB[at[1]]) }
		if rowA == nil || rowB == nil || slices.ContainsFunc(compared, differs) {
			shown := slices.DeleteFunc(slices.Clone(a.columns), func(column string) bool {
				return !slices.Contains(b.columns, column) || column != "seconds" && slices.Contains(ignored, column)
			})
			return &results.Parting{File: name, Number: number, A: a.named(rowA, shown), B: b.named(rowB, shown), Columns: shown}, nil
		}
	}
	return nil, ctx.Err()
}

// sameCell reports whether two cells are the same text or the same number, since a spreadsheet saves 0.50 as 0.5.
func sameCell(a, b string) bool {
	if a == b {
		return true
	}
	x, errA := strconv.ParseFloat(a, 64)
	y, errB := strconv.ParseFloat(b, 64)
	return errA == nil && errB == nil && x == y
}

func (r *records) nextOrNone() ([]string, error) {
	row, err := r.next()
	if errors.Is(err, io.EOF) {
		return nil, nil
	}
	return row, err
}

func (r *records) named(row, columns []string) (cells map[string]string) {
	if row == nil {
		return nil
	}
	cells = map[string]string{}
	for _, column := range columns {
		cells[column] = row[slices.Index(r.columns, column)]
	}
	return cells
}

func openTable(path string) (*records, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("there is no %s", path)
	}
	rows := csv.NewReader(bufio.NewReaderSize(file, 1<<16))
	header, err := rows.Read()
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("%s has no header: %w", path, err)
	}
	header[0], rows.ReuseRecord = strings.TrimPrefix(header[0], "\ufeff"), true
	return &records{file, header, rows.Read}, nil
}

// openCapture counts the seconds from the first packet, as Wireshark does.
func openCapture(path string) (*records, error) {
	file, err := capture.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%s is missing, or packed by another tool than gzip", path)
	}
	packets, err := capture.NewPackets(file)
	if err != nil {
		file.Close()
		return nil, err
	}
	var first time.Time
	return &records{file, []string{"seconds", "link", "bytes"}, func() ([]string, error) {
		p, err := packets.Next()
		if first.IsZero() {
			first = p.At
		}
		return []string{strconv.FormatFloat(p.At.Sub(first).Seconds(), 'f', 9, 64), p.Interface, strconv.Itoa(p.Length)}, err
	}}, nil
}
