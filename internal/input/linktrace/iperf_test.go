package linktrace

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Each of these carries 8 Mbit/s for a second, and then 16 for two.
var alikeRecordings = map[string]string{
	"one stream": `Connecting to host server, port 5201
[ ID] Interval           Transfer     Bitrate         Retr  Cwnd
[  5]   0.00-1.00   sec  9.00 MBytes  99.0 Mbits/sec    0    100 KBytes       (omitted)
[  5]   0.00-1.00   sec   977 KBytes  8000 Kbits/sec    0    100 KBytes
[  5]   1.00-3.00   sec  3.81 MBytes  16.0 Mbits/sec    2    100 KBytes
- - - - - - - - - - - - - - - - - - - - - - - - -
[  5]   0.00-3.00   sec  4.77 MBytes  13.3 Mbits/sec    2             sender
[  5]   0.00-3.04   sec  4.70 MBytes  13.0 Mbits/sec                  receiver`,
	"parallel streams": `[  5]   0.00-1.00   sec  488 KBytes  4.00 Mbits/sec
[  7]   0.00-1.00   sec  488 KBytes  4.00 Mbits/sec
[SUM]   0.00-1.00   sec  977 KBytes  8.00 Mbits/sec
- - - - - - - - - - - - - - - - - - - - - - - - -
[  5]   1.00-3.00   sec  1.9 MBytes  8.00 Mbits/sec
[  7]   1.00-3.00   sec  1.9 MBytes  8.00 Mbits/sec
[SUM]   1.00-3.00   sec  3.8 MBytes  16.0 Mbits/sec`,
	"both directions": `12:00:01 [  5][TX-C]   0.00-1.00   sec  1 MBytes  1.00 Mbits/sec
12:00:01 [  7][RX-C]   0.00-1.00   sec  1 MBytes  8.00 Mbits/sec
12:00:03 [  5][TX-C]   1.00-3.00   sec  1 MBytes  1.00 Mbits/sec
12:00:03 [  7][RX-C]   1.00-3.00   sec  1 MBytes  16.0 Mbits/sec`,
	"iperf 2": "[  3]  0.0- 1.0 sec  1 MBytes  8.0 Mbits/sec\n[  3]  1.0- 3.0 sec  4 MBytes  16 Mbits/sec\n[  3]  0.0- 3.0 sec  5 MBytes  13 Mbits/sec",
	"JSON": `{"start": {}, "intervals": [{"sum": {"start": 0, "end": 1, "bits_per_second": 9e9, "omitted": true}},
		{"sum": {"start": 0, "end": 1.0001, "bits_per_second": 8e6}}, {"sum": {"start": 1.0001, "end": 3, "bits_per_second": 16e6}}]}`,
	"a stream of JSON": `{"event": "start", "data": {}}
		{"event": "interval", "data": {"sum": {"start": 0, "end": 1, "bits_per_second": 8e6}}}
		{"event": "interval", "data": {"sum": {"start": 1, "end": 3, "bits_per_second": 16e6}}}`,
	"HSDPA":       "1289406399 549692 59.851754 10.781778 1000000 1000\n1289406401 551692 59.851864 10.781833 4000000 2000\n",
	"day numbers": "time,mbps\n45400.5,8\n45400.5000115741,16\n45400.5000231481,16\n",
	"day first":   "time;mbps\n24.04.2024 12:00:00;8\n24.04.2024 12:00:01;16\n24.04.2024 12:00:02;16\n",
}

func TestWhatIperfPrintsAndOtherLogsReadAlike(t *testing.T) {
	for name, text := range alikeRecordings {
		trace, err := Read([]byte(text))
		require.NoError(t, err, name)
		assert.Equal(t, 3*time.Second, trace.Length(), name)
		assert.Equal(t, []int64{1e6, 5e6}, []int64{trace.Bytes[0], trace.Bytes[len(trace.Bytes)-1]}, name)
	}
}

func TestARecordingThatWouldMisleadIsRefused(t *testing.T) {
	for text, cause := range map[string]string{
		"[ ID] Interval Transfer Bitrate Total Datagrams\n" + alikeRecordings["iperf 2"]:                        "sender's report",
		strings.ReplaceAll(alikeRecordings["JSON"], `"start": 0,`, `"sender": true, "packets": 9, "start": 0,`): "sender's report",
		strings.Repeat(alikeRecordings["parallel streams"]+"\n", 2):                                             "line 10 (",
		`{"intervals": [], "error": "unable to connect"}`:                                                       "unable to connect",
		alikeRecordings["JSON"][:90]:                                                                            "whole",
		"time,mbps\n0,\n1,8\n2,16\n":                                                                            "line 2 (0): it has no column 2",
		"time,rtt\n0,30\n1,35\n":                                                                                "line 1 (time | rtt): no column is known to be a rate",
		"0\n" + strings.Repeat("1,5\n", 9):                                                                      "line 1 (0): the rows below have 2 columns",
		"1289406398 5 59.8 10.7 NA 1000\n" + alikeRecordings["HSDPA"]:                                           `"NA" is not a number`,
	} {
		_, err := Read([]byte(text))
		assert.ErrorContains(t, err, cause)
	}
}
