package textfile

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func zipOf(t *testing.T, namesAndContents ...string) []byte {
	t.Helper()
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for entry := range slices.Chunk(namesAndContents, 2) {
		file, err := archive.Create(entry[0])
		require.NoError(t, err)
		_, err = file.Write([]byte(entry[1]))
		require.NoError(t, err)
	}
	require.NoError(t, archive.Close())
	return packed.Bytes()
}

func gzipOf(t *testing.T, text string) []byte {
	t.Helper()
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, err := writer.Write([]byte(text))
	require.NoError(t, err)
	require.NoError(t, writer.Close())
	return packed.Bytes()
}

func TestAFileReadsTheSameHoweverItIsPackedOrEncoded(t *testing.T) {
	for name, raw := range map[string][]byte{
		"zip": zipOf(t, "a.txt", "1 2\n"),
		"zip from a Mac": zipOf(t, "logs/", "", "logs/a.txt", "1 2\r\n",
			"__MACOSX/logs/._a.txt", "x", "logs/.DS_Store", "x"),
		"gzip":               gzipOf(t, "1 2\n"),
		"gzip in a zip":      zipOf(t, "a.gz", string(gzipOf(t, "1 2\n"))),
		"UTF-8 with a mark":  []byte("\ufeff1\u00a02\r"),
		"UTF-16":             []byte("\xff\xfe1\x00 \x002\x00\n\x00"),
		"UTF-16, big-endian": []byte("\x001\x00 \x002\x00\n"),
		"UTF-32":             []byte("1\x00\x00\x00 \x00\x00\x002\x00\x00\x00\n\x00\x00\x00"),
	} {
		text, err := Decode(raw, 1<<20)
		require.NoError(t, err, name)
		assert.Equal(t, "1 2\n", text, name)
	}
}

func TestWhatCannotBeReadIsRefusedWithTheReason(t *testing.T) {
	whole := zipOf(t, "a.txt", "1 2\n")
	for want, raw := range map[string][]byte{
		"a zip of 2 files":            zipOf(t, "a.txt", "1", "b.txt", "2"),
		"a spreadsheet":               zipOf(t, "[Content_Types].xml", "", "xl/workbook.xml", ""),
		"a zip, but damaged":          whole[:len(whole)-9],
		"gzipped, but damaged":        gzipOf(t, "1 2\n")[:15],
		"larger than the limit of 1 ": zipOf(t, "a.txt", strings.Repeat("1", 1<<20+1)),
		"not text":                    []byte("\x7fELF\x02\x01"),
	} {
		_, err := Decode(raw, 1<<20)
		assert.ErrorContains(t, err, want)
	}
}

func TestEachCellStaysUnderItsName(t *testing.T) {
	isHeader := func(cells []string) bool { return slices.Contains(cells, "t") }
	for _, text := range []string{
		"t,i,j\n20,a,b\n40,a,c\n",
		"i,j,t\na,b,20\na,c,40\n",
		",t,i,j\n0,20,a,b\n1,40,a,c\n",
		`"t" "i" "j"` + "\n" + `"1" 20 "a" "b"` + "\n" + `"2" 40 "a" "c"` + "\n",
		"note;t;i;j\n;20;a;b\nlate;40;a;c\n",
		"t,i,j,note\n(unit),,,text\n20,a,b,\"x; y\"\n40,a,c,z\n",
		"note;t;i;j\nearly;20;a;b\n;40;a;c\n",
		";;T;I;J;;\n;;20;a;b;;\n;;;;\n;;40;a;c\n",
		"t\ti\tj\n\t20\ta\tb\n\t40\ta\tc\n",
		"when t i j\n01/01/2020 00:00 20 a b\n# a pause\n01/01/2020 00:01 40 a c\n",
	} {
		table, err := NewTable(text, isHeader)
		require.NoError(t, err, text)
		var found []string
		for row := range table.Rows() {
			for _, name := range []string{"t", "i", "j"} {
				require.Contains(t, table.Header, name, text)
				found = append(found, row.Cells[slices.Index(table.Header, name)])
			}
		}
		assert.Equal(t, []string{"20", "a", "b", "40", "a", "c"}, found, text)
	}
}

func TestANumberIsReadWithEitherMarkUnlessThatIsAmbiguous(t *testing.T) {
	for text, want := range map[string]string{
		"0;1,5\n":          "1.5",
		"0;1.234,5\n":      "1234.5",
		"0;1,234.5\n":      "1234.5",
		"0;−2e3\n":         "-2000",
		"0;1,500\n1;2,5\n": "1.5",
		"0;1,500\n":        "could mark decimals or thousands",
		"0;1.500\n1;2,5\n": "may mark thousands",
		"0;many\n":         "is not a number",
		"0\n":              "has no column 2",
	} {
		table, err := NewTable(text, nil)
		require.NoError(t, err, text)
		n, err := table.Number(table.First, 1)
		if err == nil {
			assert.Equal(t, want, fmt.Sprint(n), text)
		} else {
			assert.ErrorContains(t, err, want, text)
		}
	}
}

func TestBothLettersThatLookLikeMuMeanMicro(t *testing.T) {
	for _, unit := range []string{"\u00b5s", "\u03bcs", "\u039cS"} {
		assert.Equal(t, time.Microsecond, TimeUnit(unit), unit)
	}
}
