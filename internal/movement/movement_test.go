package movement

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const second = Tick(TicksPerUnit)

func read(t *testing.T, text string) *Trace {
	t.Helper()
	trace, err := Read([]byte(text))
	require.NoError(t, err, text)
	return trace
}

const ns2 = `# made by hand
$node_(0) set X_ 0
$node_(0) set Y_ -10
$node_(0) set Z_ 0
$god_ set-dist 0 1 1
$ns_ at 100.0 "$node_(0) setdest 100 -10 2"
$ns_ at 110.0 "$node_(0) setdest 20 0 1"
$node_(7) set X_ 5
$node_(7) set Y_ 5
$ns_ at 130.0 "$node_(7) setdest 5 50 1"
$ns_ at 134.0 "$node_(7) setdest 99 99 0.00"
$ns_ at 135.0 "$god_ set-dist 0 1 2"
$ns_ at 140.0 "$node_(7) set X_ -1"
`

func TestNS2NodesBreakOffStopAndJump(t *testing.T) {
	trace := read(t, ns2)
	first, late := trace.People[0], trace.People[1]
	assert.Equal(t, []Position{{10, -10}, {20, -10}, {20, -5}, {20, 0}}, []Position{first.At(5 * second), first.At(10 * second), first.At(15 * second), first.At(99 * second)})
	assert.Equal(t, []Position{{5, 7}, {5, 9}, {-1, 9}}, []Position{late.At(32 * second), late.At(39 * second), late.At(40 * second)})
	assert.Equal(t, []Tick{0, 30 * second}, []Tick{first.First, late.First})
	assert.Equal(t, trace, read(t, "\ufeff"+strings.ToUpper(strings.ReplaceAll(ns2, "\n", " \r\n\r\n"))))
}

func TestContactsCoverTheirTime(t *testing.T) {
	seen := read(t, "1020 7 9\n1040 9 7\n1100 9 3\n")
	assert.Equal(t, []Contact{{0, 1, 0, 20 * second}, {1, 0, 20 * second, 40 * second}, {1, 2, 80 * second, 100 * second}}, seen.Contacts)
	assert.Equal(t, Person{ID: "3", First: 80 * second, Last: 100*second - 1}, seen.People[2])
	assert.Equal(t, seen, read(t, "t,i,j,Ci,Cj\n1020,7,9,MED,NUR\n1040,9.0,7,NUR,MED\n1100,9,3,NUR,PAT\n"))
	assert.Equal(t, 5*second, read(t, "10 1 2\n25 1 2\n").Contacts[0].Until)

	one := read(t, "0.5 CONN a b up\n2 CONN b c up\n3 C m1 a b 100\n4.5 conn b a DOWN\n9.5 CONN d a down\n")
	assert.Equal(t, []Contact{{0, 1, 0, 4 * second}, {1, 2, 3 * second / 2, 9*second + 1}}, one.Contacts)
	assert.Equal(t, 9*second, one.People[2].Last, "a contact that never closes keeps both there")
}

func TestATableAsPeopleSaveItReadsLikeTheCleanOne(t *testing.T) {
	clean := read(t, "10 1 0.5 2\n10 2 3 -4\n20 1 1.5 2\n")
	assert.Equal(t, Position{1, 2}, clean.People[0].At(5*second))
	for _, variant := range []string{
		"10.0\t1.0\t0.5\t2\r\n10.0\t2.0\t3\t-4\r\n20.0\t1.0\t1.5\t2\r\n", "Square, Monday\n\nTime;ID;X;Y\n10;1;0,5;2\n;;;\n10;2;3;−4\n20;1;1,5;2",
		"ped_id,y,x,z,frame\n1,2,1.5,0,20\n1,2,0.5,0,10\n2,-4,3,0,10\n",
	} {
		assert.Equal(t, clean, read(t, variant), variant)
	}
}

func TestAnAmbiguousTraceNamesTheLineAndTheFix(t *testing.T) {
	for text, want := range map[string]string{
		"1 2 3 4 5\n":                         "line 1 (1 | 2 | 3 | 4 | 5): the columns are not clear",
		"0 1.5 2.5\n":                         "for positions, give time, id, x and y",
		"time,id,lat,lon\n0,1,51.8,-8.3\n":    "project them",
		"0 1 0 0\n0 1 5 5\n":                  "line 2: 1 is somewhere else at the same time, on line 1",
		"0 1 0 0\n1 1 0\n":                    "line 2 (1 | 1 | 0): it has no column 4",
		"1 CONN 1 2 up\n2 CONN 1 2 gone\n":    "line 2",
		`$ns_ at 1 "$node_(0) setdest 1 1 1"`: "line 1: node 0 has no first position",
		"$node_(0) set X_ 1,5\n":              "write decimals with a point",
		ns2 + `$ns_ at 1 "$node_(0) reset"`:   "line 14",
	} {
		_, err := Read([]byte(text))
		assert.ErrorContains(t, err, want, text)
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{ns2, "20 1 2\n40 2 3\n", "0 CONN 1 2 up\n", "time,id,x,y\n0,a,1,2\n5,a,2,3\n"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		trace, err := Read(raw)
		if err != nil {
			return
		}
		for _, p := range trace.People {
			require.True(t, 0 <= p.First && p.First <= p.Last && p.Last <= trace.End)
			if trace.HasPositions() {
				require.LessOrEqual(t, p.At((p.First+p.Last)/2).Distance(Position{}), 2*farthest)
			}
		}
	})
}
