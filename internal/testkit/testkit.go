// Package testkit holds what the tests of several packages share.
package testkit

import (
	"encoding/csv"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

// Strict reports whether a test must fail where it would skip, as in CI.
func Strict() bool { return os.Getenv("D2DLAB_TEST_STRICT") != "" }

// InGuest reports whether the test runs in the QEMU guest, which has netem and a
// clock that the host's load cannot disturb.
func InGuest() bool { return os.Getenv("D2DLAB_TEST_GUEST") != "" }

// Skip skips a test that cannot run here, or fails it if that is not allowed.
func Skip(t *testing.T, reason string) {
	t.Helper()
	if Strict() {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// NeedTools skips unless each program is on the PATH.
func NeedTools(t *testing.T, debianPackage string, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			Skip(t, "needs "+program+": apt-get install "+debianPackage)
		}
	}
}

// Row is a row of a CSV file, by column.
type Row map[string]string

// Number reads a cell, which is 0 if empty.
func (r Row) Number(column string) float64 {
	cell, exists := r[column]
	n, err := strconv.ParseFloat(cell, 64)
	if !exists || err != nil && cell != "" {
		panic("no number in column " + column)
	}
	return n
}

// ReadCSV reads a file with a header.
func ReadCSV(t *testing.T, path string) []Row {
	t.Helper()
	file, err := os.Open(path)
	require.NoError(t, err)
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	require.NoError(t, err)
	rows := make([]Row, len(records)-1)
	for i, record := range records[1:] {
		rows[i] = Row{}
		for column, name := range records[0] {
			rows[i][name] = record[column]
		}
	}
	return rows
}

// ReadFile reads a file that must exist.
func ReadFile(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return content
}

// Find gives the first row with a value in a column, which must exist.
func Find(t *testing.T, rows []Row, column, value string) Row {
	t.Helper()
	at := slices.IndexFunc(rows, func(r Row) bool { return r[column] == value })
	require.GreaterOrEqual(t, at, 0, "no row has %s %s", column, value)
	return rows[at]
}
