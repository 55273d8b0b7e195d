package linktrace

import (
	"bytes"
	"compress/gzip"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/link"
)

const ms = time.Millisecond

func read(t *testing.T, text string) *link.Trace {
	t.Helper()
	trace, err := Read([]byte(text))
	require.NoError(t, err, text)
	return trace
}

type packet struct {
	at   time.Duration
	cost int
}

func departures(t *testing.T, trace *link.Trace, start time.Duration, packets []packet) (left []time.Duration) {
	t.Helper()
	queue := link.NewQueue[int](&link.Impairment{Trace: trace}, draw.Stream{}, start)
	for _, p := range packets {
		queue.Push(p.at, p.cost+10, 0)
	}
	require.NoError(t, queue.Release(time.Hour, func(at time.Duration, _ int) (bool, error) {
		left = append(left, at)
		return true, nil
	}))
	return left
}

// byOpportunity goes through a Mahimahi trace line by line, and spends each on the packets that came before it.
func byOpportunity(lines []time.Duration, packets []packet) (left []time.Duration) {
	owed := packets[0].cost
	for n := 0; ; n++ {
		at := time.Duration(n/len(lines))*lines[len(lines)-1] + lines[n%len(lines)]
		for room := 1504; room > 0 && packets[len(left)].at < at; {
			spent := min(room, owed)
			if room, owed = room-spent, owed-spent; owed == 0 {
				if left = append(left, at); len(left) == len(packets) {
					return left
				}
				owed = packets[len(left)].cost
			}
		}
	}
}

func TestAMahimahiTraceIsSpentOpportunityByOpportunity(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		lines, text, packets := []time.Duration{30 * ms}, "", make([]packet, 40)
		for range r.IntN(12) {
			lines = append(lines, time.Duration(r.IntN(4)*r.IntN(11))*ms)
		}
		slices.Sort(lines)
		for _, at := range lines {
			text += strconv.Itoa(int(at/ms)) + "\n"
		}
		for i := range packets {
			packets[i] = packet{packets[max(i-1, 0)].at + time.Duration(r.IntN(3)*r.IntN(20))*ms, 1 + r.IntN(4000)}
		}
		require.Equal(t, byOpportunity(lines, packets), departures(t, read(t, text), 0, packets), text)
	}
}

func TestARateTraceFlowsEvenlyStandsStillAndLoops(t *testing.T) {
	// 1,000 bytes a millisecond, then none, then 500.
	trace, late := read(t, "8,Mbits/sec\n0,bits/sec\n4000,Kbits/sec\n"), 999*ms
	assert.Equal(t, []time.Duration{2 * ms, 1000 * ms, 2002 * ms, 3001 * ms},
		departures(t, trace, 0, []packet{{0, 2000}, {late, 1000}, {late, 1000}, {2999 * ms, 1500}}))
	assert.Equal(t, []time.Duration{504 * ms}, departures(t, trace, 1500*ms, []packet{{0, 2000}}))
}

func TestATraceAsPeopleSaveItReadsLikeTheCleanOne(t *testing.T) {
	for clean, variants := range map[string][]string{
		"1.5,Mbits/sec\n250,Kbits/sec\n": {
			"Bus 57\n\nrate,unit\n1.5,MBITS/SEC\n,\n250,kbits/sec\n\n",
			"1,5;Mbits/sec\n250;Kbits/sec", "1.5 Mbits/sec\n250 Kbit/s\n",
			"sep=,\n\"1,5\",\"Mbits/sec\",,\n\"250\",Kbits/sec,,\n", "Mbps\n1.5\n0.25\n", "1.5Mbps\n31.25 kbyte/s\n",
			"1453121790686 39287 51.03865 3.73220 187500 1000\n1453121790686 39287 51.03865 3.73220 250 0\n1453121791686 40287 51.03866 3.73221 31000 1000\n",
			"7.5\t1.5\n8.5 0.25\n", "0,5 1,5\n1,5 0,25\n", "# time (ms), rate (kbit/s)\n0 1500\n1000 250\n",
			"kbps,time_ms\n1500,0\n250,1000\n", "time,rate\n(ms),(kbit/s)\n0,1500\n1000,250\n",
			"Timestamp,Speed,DL_bitrate,UL_bitrate\n2020.01.16_12.10.03,-,1000,1\n2020.01.16_12.10.03,-,2000,1\n2020.01.16_12.10.04,1,-,1\n2020.01.16_12.10.04,1,250,1\n",
		},
		"0\n0\n5\n1000\n": {"a drive\n0\n0\n\n 5 \n1000", "ms\n\"0\"\n0,\n5;\n1000\n"},
	} {
		wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
		require.NoError(t, err)
		var zipped bytes.Buffer
		writer := gzip.NewWriter(&zipped)
		_, err = writer.Write([]byte(wide))
		require.NoError(t, err)
		require.NoError(t, writer.Close())
		for _, variant := range append(variants, wide, zipped.String(),
			"\ufeff"+strings.ReplaceAll(clean, "\n", "\r"), "caf\xe9\r\n"+clean) {
			want, got := read(t, clean), read(t, variant)
			want.Form, got.Form = "", ""
			assert.Equal(t, want, got, variant)
		}
	}
}

func TestIperfCountsBytesInPowersOfTwo(t *testing.T) {
	for text, bytes := range map[string]int64{
		"2,MBytes/sec\n": 2 << 20, "3 KBytes/sec\n": 3 << 10, "t,GBytes/s\n0,0.5\n1,0.5\n": 1 << 29, "2,Mbits/sec\n": 250_000,
	} {
		assert.Equal(t, bytes, read(t, text).Bytes[0], text)
	}
}

func TestAnAmbiguousTraceNamesTheLineAndTheFix(t *testing.T) {
	for text, want := range map[string]string{
		"":                                 "no row that starts with a number",
		"12\n7\n":                          "line 2 (7): the times of a Mahimahi trace never go back; if the file holds rates",
		"1.5\n2.5\n":                       "line 1 (1.5): a Mahimahi trace has one whole number",
		"0;1,500\n1;2,000\n":               "could mark decimals or thousands",
		"0;1,5\n1;2.000\n":                 "line 2 (1 | 2.000): other numbers have a decimal comma",
		"0;1,5\n1;2.25\n":                  "line 2 (1 | 2.25): some numbers have a point",
		"t,mbps\nNaN,1\n1,2\n2,2\n":        "line 2 (NaN | 1): it looks like a row",
		"about 3,Mbits/sec\n1,Mbits/sec\n": "line 1 (about 3 | Mbits/sec): it looks like a row",
		",Mbits/sec\n1,Mbits/sec\n":        "line 1 (Mbits/sec): it looks like a row",
		"0,1\n#DIV/0!,2\n2,2\n":            `"#DIV/0!" is not a number`,
		"time,MB/s\n0,1\n1,2\n":            "could be bits or bytes",
		"0 1\n1000 2\n2000 1\n":            "more likely to be in milliseconds",
		"0 250000\n1 300000\n":             "name it in a header",
		"0 1\n2 1\n1 1\n":                  "line 3 (1 | 1): its time is before",
		"0,1,2\n1,2,3\n":                   "name them in a header",
		"time,x,rate\n0,1,2\n1,2,3\n":      "line 1: the column rate has no unit",
		"0 1\n1 1\ntotal 2\n":              `line 3 (total | 2): "total" is not a number`,
		"0,bits/sec\n":                     "under 1 kbit/s",
		"\x7fELF\x02\x01":                  "it is not text",
		"1453121790686 1 51.0 3.7 9000 900\n1453121790686 1 51.0 3.7 -1 900\n": "line 2",
		"1 2 51.0 3.7 9000 900\n": "name them in a header",
		"\x1f\x8b\x08":            "damaged or cut short",
	} {
		_, err := Read([]byte(text))
		assert.ErrorContains(t, err, want, text)
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		"0\n0\n5\n10\n", "1453121790686 9 51.0 3.7 9000 900\n1453121791686 9 51.0 3.7 5 0\n",
		"3.97,Mbits/sec\r\n0,bits/sec\r\n", "time_ms;kbps\n0;1,5\n7;9\n",
		"Timestamp,DL_bitrate\n12:00:00,5\n12:00:02,-\n12:00:03,7\n",
	} {
		f.Add([]byte(seed))
	}
	for _, recording := range alikeRecordings {
		f.Add([]byte(recording))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		if trace, err := Read(raw); err == nil {
			require.True(t, slices.IsSorted(trace.Times) && slices.IsSorted(trace.Bytes))
			for _, at := range []time.Duration{0, trace.Length() / 3, trace.Length()} {
				queue := link.NewQueue[int](&link.Impairment{Trace: trace}, draw.Stream{}, 0)
				queue.Push(at, 100, 0)
				require.Greater(t, queue.Next(), at)
			}
		}
	})
}
