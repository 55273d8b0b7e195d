package linktrace

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/model/link"
)

// iperfStep is one interval of a test.
type iperfStep struct {
	row           textfile.Row
	start, end    float64
	bitsPerSecond float64
}

var errOfferedRate = errors.New("it is the sender's report of a UDP test, which shows what was sent and not what the link carried; " +
	"give the receiver's, as with iperf3 -R")

func iperfTrace(form string, steps []iperfStep) (*link.Trace, error) {
	if len(steps) < 2 {
		return nil, errors.New("iperf reports fewer than two intervals in it; record with -i 1, or for one constant rate use b2d.rate")
	}
	t, elapsed := &link.Trace{Form: form}, time.Duration(0)
	for i, s := range steps {
		// iperf's clock runs on through an interval that it reports late, so intervals need not meet exactly.
		const slack = 0.05
		if s.end < s.start || s.end > longestTrace.Seconds() || i > 0 && (s.start < steps[i-1].end-slack || s.start > steps[i-1].end+slack) {
			return nil, s.row.Errorf("this interval does not follow the one before; keep one whole test in a file")
		}
		if step := time.Duration((s.end - s.start) * float64(time.Second)).Round(time.Millisecond); step > 0 {
			elapsed += step
			if err := appendRate(t, s.row, elapsed, s.bitsPerSecond); err != nil {
				return nil, err
			}
		}
	}
	return t, nil
}

// iperfInterval gives a line's stream, its direction in a test of both, its start and end, its rate and unit, and the rest.
var iperfInterval = regexp.MustCompile(
	`\[ *(\d+|SUM)\](\[[A-Z-]+\])? +(\d+[.,]\d+) *- *(\d+[.,]\d+) +sec +[\d.,]+ \w?Bytes +(\d[\d.,]*) (\w+/sec)(.*)`)

// readIperfText reads iperf's text output. It uses the sum of parallel streams and, in a test of both directions, the
// one towards the client.
func readIperfText(text string) (*link.Trace, error) {
	_, atServer, hasBoth := strings.Cut(text, "\nServer output:")
	clientSends := hasBoth && !strings.Contains(text, "Reverse mode")
	firstLine := 0
	if clientSends {
		firstLine, text = strings.Count(text, "\n")-strings.Count(atServer, "\n"), atServer
	} else {
		text = strings.TrimSuffix(text, atServer)
	}
	// Only a receiver's report has the jitter above its intervals.
	if head := text[:max(strings.Index(text, " sec "), 0)]; strings.Contains(head, "Datagrams") && !strings.Contains(head, "Jitter") {
		return nil, errOfferedRate
	}
	streams := map[string][]iperfStep{}
	var names []string
	for number, line := range strings.Split(text, "\n") {
		found := iperfInterval.FindStringSubmatch(line)
		if found == nil || found[2] == "[TX-C]" || found[2] == "[RX-S]" || totalOrOmitted.MatchString(found[7]) {
			continue
		}
		s, err := stepOf(textfile.Row{Line: firstLine + number + 1, Cells: []string{strings.Join(strings.Fields(line), " ")}}, found[3:7])
		if err != nil {
			return nil, err
		}
		// iperf 2 does not mark its total.
		earlier := streams[found[1]]
		if len(earlier) > 1 && s.start == earlier[0].start && s.end >= earlier[len(earlier)-1].end {
			continue
		}
		if streams[found[1]] = append(earlier, s); earlier == nil {
			names = append(names, found[1])
		}
	}
	if slices.Contains(names, "SUM") {
		names = []string{"SUM"}
	}
	var steps []iperfStep
	for _, name := range names {
		steps = append(steps, streams[name]...)
	}
	return iperfTrace("iperf's intervals", steps)
}

var totalOrOmitted = regexp.MustCompile(`sender|receiver|omitted`)

// stepOf parses the four cells of an interval: its start, its end, its rate and the rate's unit.
func stepOf(row textfile.Row, cells []string) (iperfStep, error) {
	var numbers [3]float64
	for i := range numbers {
		var err error
		if numbers[i], err = textfile.ParseDecimal(cells[i]); err != nil {
			return iperfStep{}, row.Errorf("%q is not a number; mend the row", textfile.Clip(cells[i]))
		}
	}
	unit, err := bitsPerUnit(cells[3])
	if err != nil || unit == 0 {
		return iperfStep{}, row.Errorf("%q is no unit of iperf's; record with -f m", textfile.Clip(cells[3]))
	}
	return iperfStep{row, numbers[0], numbers[1], numbers[2] * unit}, nil
}

// iperfSum is all streams of one direction in an interval.
type iperfSum struct {
	Start, End      float64
	BitsPerSecond   *float64 `json:"bits_per_second"`
	Omitted, Sender bool
	// Only a test of UDP counts its packets.
	Packets *int64
}

type iperfJSONInterval struct {
	Sum     iperfSum
	Reverse *iperfSum `json:"sum_bidir_reverse"`
}

// readIperfJSON reads the output of iperf3 -J, or the lines of --json-stream.
func readIperfJSON(text string) (*link.Trace, error) {
	var intervals []iperfJSONInterval
	for in := json.NewDecoder(strings.NewReader(text)); ; {
		var document struct {
			Intervals    []iperfJSONInterval
			Error, Event string
			Data         json.RawMessage
		}
		err := in.Decode(&document)
		if errors.Is(err, io.EOF) {
			break
		}
		if err == nil && document.Event == "interval" {
			document.Intervals = make([]iperfJSONInterval, 1)
			err = json.Unmarshal(document.Data, &document.Intervals[0])
		}
		if intervals = append(intervals, document.Intervals...); err != nil {
			return nil, fmt.Errorf("it is not the JSON that iperf3 -J prints (%w); check that the file is whole", err)
		} else if len(intervals) == 0 && document.Error != "" {
			return nil, fmt.Errorf("iperf3 failed, and said: %q", textfile.Clip(document.Error))
		}
	}
	return traceOfJSON(intervals)
}

func traceOfJSON(intervals []iperfJSONInterval) (*link.Trace, error) {
	var steps []iperfStep
	for i, interval := range intervals {
		sum := cmp.Or(interval.Reverse, &interval.Sum)
		switch row := (textfile.Row{Line: 1, Cells: []string{fmt.Sprint("interval ", i+1)}}); {
		case sum.BitsPerSecond == nil:
			return nil, row.Errorf("it has no sum with bits_per_second, as those of iperf3 -J do")
		case sum.Sender && sum.Packets != nil:
			return nil, errOfferedRate
		case !sum.Omitted:
			steps = append(steps, iperfStep{row, sum.Start, sum.End, *sum.BitsPerSecond})
		}
	}
	return iperfTrace("iperf3's intervals in JSON", steps)
}
