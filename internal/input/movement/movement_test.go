package movement

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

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
	assert.Equal(t, Position{0, -10}, first.At(50*second), "the opening pause is part of the trace")
	assert.Equal(t, []Position{{10, -10}, {20, -10}, {20, -5}, {20, 0}},
		[]Position{first.At(105 * second), first.At(110 * second), first.At(115 * second), first.At(199 * second)})
	assert.Equal(t, []Position{{5, 7}, {5, 9}, {-1, 9}},
		[]Position{late.At(132 * second), late.At(139 * second), late.At(140 * second)})
	assert.Equal(t, trace, read(t, "\ufeff"+strings.ToUpper(strings.ReplaceAll(ns2, "\n", " \r\n\r\n"))))
}

func TestOnlyInTheOrderOfTimeDoesAnNS2NodeArrive(t *testing.T) {
	placed := func(node int) string { return fmt.Sprintf("$node_(%d) set X_ 1\n$node_(%[1]d) set Y_ 1\n", node) }
	sent := func(node, at int) string { return fmt.Sprintf("$ns_ at %d \"$node_(%d) setdest 2 2 1\"\n", at, node) }
	for name, c := range map[string]struct {
		text    string
		arrival Tick
	}{
		"node by node":           {placed(0) + sent(0, 5) + sent(0, 100) + placed(1) + sent(1, 60), 0},
		"all placed first":       {placed(0) + placed(1) + sent(0, 5) + sent(1, 60), 0},
		"all placed last":        {sent(0, 5) + sent(1, 60) + placed(0) + placed(1), 0},
		"placed last, unmoved":   {placed(0) + sent(0, 5) + placed(1), 0},
		"in the order of time":   {placed(0) + sent(0, 5) + placed(1) + sent(1, 60) + sent(0, 100), 60 * second},
		"in that order, unmoved": {placed(0) + sent(0, 5) + placed(1) + sent(0, 100), 100 * second},
	} {
		trace := read(t, c.text)
		assert.Equal(t, []Tick{0, c.arrival}, []Tick{trace.People[0].First, trace.People[1].First}, name)
		assert.Equal(t, c.arrival > 0, strings.Contains(trace.Form, "arrives then"), name)
		assert.Equal(t, Position{1, 1}, trace.People[0].At(4*second), name)
	}
}

func TestBonnMotionHasALineForEachNode(t *testing.T) {
	flat := read(t, "0.0 1.5 2.0 10.0 11.5 2.0 30.0 11.5 2.0\n0.0 4.0 4.0\n")
	assert.Equal(t, []Position{{6.5, 2}, {4, 4}}, []Position{flat.People[0].At(5 * second), flat.People[1].At(5 * second)})
	assert.Equal(t, 30*second, flat.End)
	assert.True(t, flat.StayOn && flat.InSeconds)
	assert.Equal(t, flat, read(t, "#3D\n0.0 1.5 2.0 9.0 10.0 11.5 2.0 9.0 30.0 11.5 2.0 9.0\n0.0 4.0 4.0 9.0\n"))
	assert.Equal(t, Position{7.25, 8}, read(t, "0.0 1.5 2.0\n0.0 7.25 8.0\n").People[1].At(0), "nobody moves")
}

// sightings has two people together at each of some times.
func sightings(from, to, step int) (rows string) {
	for at := from; at <= to; at += step {
		rows += fmt.Sprintln(at, 1, 2)
	}
	return rows
}

func TestSightingsGoByTheUsualStep(t *testing.T) {
	for name, c := range map[string]struct {
		text string
		step Tick
	}{
		"one row off the grid":        {sightings(20, 400, 20) + "410 3 4\n", 20},
		"a second day on another one": {sightings(20, 400, 20) + sightings(86407, 86807, 20), 20},
		"a few rows in between":       {sightings(20, 400, 20) + "105 1 2\n305 2 1\n", 20},
		"scans every five minutes":    {sightings(0, 3000, 300), 300},
		"a clock that wavers":         {"60 1 2\n120 1 2\n181 1 2\n241 1 2\n299 1 2\n359 1 2\n421 1 2\n", 60},
		"few and far between":         {"20 1 2\n100 1 2\n400 2 3\n", 20},
		"in no order":                 {sightings(100, 150, 5) + sightings(0, 50, 5), 5},
	} {
		first := read(t, c.text).Contacts[0]
		assert.Equal(t, c.step*second, first.Until-first.From, name)
	}
}

func TestAHeaderThatNamesTheTimeAndTwoIDsIsEnough(t *testing.T) {
	clean := read(t, "t i j\n20 ann bob\n40 ann bob\n60 ann cy.d\n")
	for _, header := range []string{
		"t,i,j", "id1,id2,timestamp", "source,weight,time,target", "Ci,node_a,Cj,node_b,rssi,T",
		"# timestamp,user_a,user_b,rssi", "contact_time,day,id1,id2",
		"g1,g2,time,person1,person2", "src_id,dst_id,time_s", "date,t,from,to", "t,u,v,x,y", "me,you,time",
		"time,user,peer,strength", "time,device_id,other_id,room", ",t,i,j",
	} {
		text := header + "\n"
		for _, row := range [][]string{{"20", "ann", "bob"}, {"40", "ann", "bob"}, {"60", "ann", "cy.d"}} {
			var cells []string
			for name := range strings.SplitSeq(header, ",") {
				switch {
				case strings.Contains(name, "time") || strings.EqualFold(name, "t"):
					cells = append(cells, row[0])
				case slices.Contains(strings.Fields("i id1 source node_a user_a person1 src_id from u me user device_id"), name):
					cells = append(cells, row[1])
				case slices.Contains(strings.Fields("j id2 target node_b user_b person2 dst_id to v you peer other_id"), name):
					cells = append(cells, row[2])
				case name == "date":
					cells = append(cells, "01/01/2020")
				default:
					cells = append(cells, "7")
				}
			}
			text += strings.Join(cells, ",") + "\n"
		}
		trace, err := Read([]byte(text))
		if assert.NoError(t, err, header) {
			assert.Equal(t, clean, trace, header)
		}
	}
	stamped := read(t,
		"time,i,j\n2020-01-01 09:00:20,ann,bob\n2020-01-01 09:00:40,ann,bob\n2020-01-01 09:01:00,ann,cy.d\n")
	assert.Equal(t, clean.Contacts, stamped.Contacts)
	assert.Equal(t, time.Millisecond, read(t, "time_ms,i,j\n20000,1,2\n").Unit)
}

func TestAScanThatSawNobodyIsNoContact(t *testing.T) {
	trace := read(t, "# timestamp,user_a,user_b,rssi\n0,5,-1,0\n0,6,-1,0\n300,5,6,-80\n600,5,6,-80\n900,5,6,-70\n1200,5,6,-70\n1200,6,-2,-90\n")
	assert.Len(t, trace.People, 2)
	assert.Equal(t, Contact{0, 1, 300 * second, 600 * second}, trace.Contacts[0])
}

func TestIntervalsAreReadAsIntervals(t *testing.T) {
	want := []Contact{
		{0, 1, 0, 60 * second}, {0, 2, 300 * second, 360 * second}, {1, 2, 600 * second, 800 * second},
		{2, 3, 900 * second, 1100 * second},
	}
	for _, text := range []string{
		"id1 id2 start end\n1 2 100 160\n1 3 400 460\n2 3 700 900\n3 4 1000 1200\n",
		"1 2 100 160\n1 3 400 460\n2 3 700 900\n3 4 1000 1200\n",
		"onset,terminus,tail,head\n100,160,a,b\n400,460,a,c\n700,900,b,c\n1000,1200,c,d\n",
		"node1;node2;from;to\na;b;100;160\na;c;400;460\nb;c;700;900\nc;d;1000;1200\n",
		"time,i,j,duration\n100,1,2,60\n400,1,3,60\n700,2,3,200\n1000,3,4,200\n",
		"source,target,start_time,end_time,gender\n1,2,100,160,f\n1,3,400,460,f\n2,3,700,900,m\n3,4,1000,1200,f\n",
	} {
		trace := read(t, text)
		assert.Equal(t, want, trace.Contacts, text)
		assert.Equal(t, []Tick{300 * second, 1100*second - 1}, []Tick{trace.People[2].First, trace.People[2].Last}, text)
	}
}

func TestTheONEKeepsTwoInContactWhileAnyInterfaceIsUp(t *testing.T) {
	for text, until := range map[string]Tick{
		"1 CONN a b up bt\n2 CONN a b up wifi\n3 CONN a b down bt\n9 CONN b a down wifi\n":         8,
		"1 CONN a b up\n2 CONN a b up\n3 CONN a b down\n9 CONN a b down\n":                         8,
		"1 CONN a b up\n1 CONN b a up\n3 CONN a b down\n9 CONN a b up\n":                           2,
		"0.5 DR M1 a\n0.7 S M1 a b\n1 CONN a b up\n2 DE M1 a b D\n2 ENERGY a 5\n3 CONN a b down\n": 2,
	} {
		assert.Equal(t, Contact{0, 1, 0, until * second}, read(t, text).Contacts[0], text)
	}
}

// rows makes a table of so many.
func rows(n int, row func(i int) string) (text string) {
	for i := range n {
		text += row(i) + "\n"
	}
	return text
}

func TestAGuessThatMakesNoSenseIsRefusedWithTheReason(t *testing.T) {
	f := fmt.Sprint
	for _, c := range []struct{ text, want string }{
		{"2 1500000000 1500000100\n3 1500000200 1500000260\n", "look like clock times"},
		{"4 7 1500000000000\n4 8 1500000020000\n", "look like clock times"},
		{"4 7 09:00:00\n4 8 09:00:20\n", "look like clock times"},
		{rows(30, func(i int) string { return f(i%4, i%5, 100+20*i) }), "nearly all different"},
		{rows(30, func(i int) string { return f(i, 0.37*float64(i), 5, i%3) }), "nearly all different"},
		{rows(60, func(i int) string { return f(i%7, i%5, 100+20*(i/6)) }), "third column only rises"},
		{"1 2\n1 3\n2 3\n", "edge list"},
		{rows(30, func(i int) string { return f(1+i/3, 1+(i/3+1+i%3)%10, 1) }), "edge list"},
		{rows(30, func(i int) string { return f(1+i/3, 1+(i/3+1+i%3)%10, 20*(1+i%7)) }), "edge list"},
		{"source,target,weight\n1,2,5\n1,3,2\n", "edge list"},
		{"peer,start,end\n2,100,160\n", "a column is missing"},
		{rows(200, func(i int) string { return f(i, 100*(i%13), 100*(i*i%17%13), -70) }), "as in a list of contacts"},
		{rows(40, func(i int) string { return f(i/10, i%10, 50*(i/10)+i%10, 3) }), "seem swapped"},
		{rows(20, func(i int) string { return f(i/2, i%2, 51.05+float64(i)/1e4, 3.72-float64(i)/1e4) }), "in degrees"},
		{rows(9, func(i int) string { return f(float64(i*i)*1.2347, 1, 2) }), "no usual step"},
	} {
		_, err := Read([]byte(c.text))
		assert.ErrorContains(t, err, c.want, c.text)
	}
}

func TestContactsCoverTheirTime(t *testing.T) {
	seen := read(t, "1020 7 9\n1040 9 7\n1100 9 3\n")
	assert.Equal(t, []Contact{{0, 1, 0, 20 * second}, {1, 0, 20 * second, 40 * second}, {1, 2, 80 * second, 100 * second}},
		seen.Contacts)
	assert.Equal(t, Person{ID: "3", First: 80 * second, Last: 100*second - 1}, seen.People[2])
	seen.Guessed = false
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
		"10.0\t1.0\t0.5\t2\r\n10.0\t2.0\t3\t-4\r\n20.0\t1.0\t1.5\t2\r\n",
		"Square, Monday\n\nTime;ID;X;Y\n10;1;0,5;2\n;;;\n10;2;3;−4\n20;1;1,5;2",
		"t,id,x,y,u,v\n10,1,0.5,2,1,1\n10,2,3,-4,1,1\n20,1,1.5,2,1,1\n",
		"ped_id,y,x,z,frame\n1,2,1.5,0,20\n1,2,0.5,0,10\n2,-4,3,0,10\n",
	} {
		assert.Equal(t, clean.People, read(t, variant).People, variant)
	}
}

func TestAnAmbiguousTraceNamesTheLineAndTheFix(t *testing.T) {
	for text, want := range map[string]string{
		"1 2 3 4 5\n":                         "line 1 (1 | 2 | 3 | 4 | 5): the columns are not clear",
		"0 1.5 2.5\n":                         "for positions, give time, id, x and y",
		"time,id,lat,lon\n0,1,51.8,-8.3\n":    "project them",
		"0 1 0 0\n0 1 5 5\n":                  "line 2: 1 is somewhere else at the same time, on line 1",
		"0 1 0 0\n1 1 0\n":                    "line 2 (1 | 1 | 0): it has no column 4",
		"1 CONN 1 2 up\n2 CON 1 2 down\n":     "line 2",
		"id1,id2,start,end\n1,2,50,40\n":      "line 2 (1 | 2 | 50 | 40): this contact ends before it starts",
		"0.0 1.5 2 9 3 4\n0.0 1 2 9 3\n":      "line 2 (0.0 | 1 | 2 | 9 | 3): as a line of BonnMotion's it lacks the end",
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
	for _, seed := range []string{
		ns2, "20 1 2\n40 2 3\n", "0 CONN 1 2 up\n", "time,id,x,y\n0,a,1,2\n5,a,2,3\n",
		"id1,id2,start,end\na,b,1,5\n", "1 2 100 160\n2 3 700 900\n", ",t,i,j,duration_ms\n0,12:00:00,a,-1,5\n",
		"0.0 1.5 2 9 3 4\n0.0 2 2\n", "1 CONN a b up x\n2 S m a b\n3 CONN a b down x\n",
		"time,i,j,duration\n45400.50069,a,b,0.00069\n45400.50139,a,c,9\n", "t,id,x,y\n13/04/24 1:00 PM,a,0,0\n14.04.2024 10:00,a,1,0\n",
		"timestep_time;vehicle_id;vehicle_x;vehicle_y;person_id;person_x;person_y\n0;;\n1;a;1;2\n1;;;;a;3;4\n",
	} {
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
				require.LessOrEqual(t, p.At((p.First+p.Last)/2).Distance(Position{}), 2*maxMetres)
			}
		}
	})
}
