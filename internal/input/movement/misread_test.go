package movement

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// rowsOf makes so many, counting from 1.
func rowsOf(n int, row func(i int) string) string {
	var text strings.Builder
	for i := 1; i <= n; i++ {
		text.WriteString(row(i) + "\n")
	}
	return text.String()
}

func TestAHeaderThatIsNotKnownIsNeverGuessedAround(t *testing.T) {
	rows := rowsOf(30, func(i int) string { return fmt.Sprint(i/3, ",", i%3, ",", i, ",", i+5) })
	for _, header := range []string{
		"when,who,east,north", "time,person,person_east,person_north", "time,id,u,v", "time,user_id,track_id,px,py", "# frame,who,a1,b1",
	} {
		_, err := Read([]byte(header + "\n" + rows))
		assert.ErrorContains(t, err, "line 1", header)
		assert.ErrorContains(t, err, "`time,id,x,y` for positions", header)
	}
	for _, text := range []string{"px,py,time\n1,2,0\n2,3,1\n", "wer,wen,wann\nann,bob,0\n", "id time x y z\n1 0 0 0\n1 1 1 0\n"} {
		_, err := Read([]byte(text))
		assert.Error(t, err, text)
	}
	spaced := strings.ReplaceAll(rows, ",", " ")
	for _, text := range []string{"Column1,Column2,Column3,Column4\n" + rows, "My walk of today\n" + spaced, "# made by our tracker\n" + spaced, "My Walk Of Today\n" + rows} {
		trace, err := Read([]byte(text))
		require.NoError(t, err, text)
		assert.True(t, trace.Guessed)
	}
	trace, err := Read([]byte("id time (ms) x [m] y [m]\n1 0 0 0\n1 1000 1 0\n"))
	require.NoError(t, err)
	assert.Len(t, trace.People, 1)
}

func TestDatesAreReadAsSpreadsheetsSaveThem(t *testing.T) {
	for _, times := range [][3]string{
		{"2024-04-24 23:59:00", "2024-04-25 00:00:00", "2024-04-25 00:01:00"},
		{"45406.9993055556", "45407", "45407.0006944444"},
		{"45406.99931", "45407", "45407.00069"},
		{"0.499305555555556", "0.5", "0.500694444444444"},
		{"24.04.2024 23:59", "25.04.2024 00:00", "25.04.2024 00:01"},
		{"01.02.2024 23:59:00", "02.02.2024 00:00:00", "02.02.2024 00:01:00"},
		{"12/04/2024 23:59", "13/04/2024 00:00", "13/04/2024 00:01"},
		{"4/12/24 11:59:00 PM", "4/13/24 12:00:00 AM", "4/13/24 12:01:00 AM"},
		{"03/04/2024 10:00", "03/04/2024 10:01", "03/04/2024 10:02"},
	} {
		for _, separator := range []string{",", " "} {
			text := fmt.Sprintf("time,id,x,y\n%s,a,0,0\n%s,a,1,0\n%s,a,2,0\n", times[0], times[1], times[2])
			trace, err := Read([]byte(strings.ReplaceAll(text, ",", separator)))
			require.NoError(t, err, text)
			assert.InDelta(t, 120, float64(trace.End)/TicksPerUnit, 0.001, text)
			assert.True(t, trace.InSeconds, text)
		}
	}
	for _, duration := range []string{"60", "0.000694444444444"} {
		trace, err := Read([]byte("time,id1,id2,duration\n45400.5,a,b," + duration + "\n45400.5006944444,a,c," + duration + "\n"))
		require.NoError(t, err)
		assert.InDelta(t, 120, float64(trace.End)/TicksPerUnit, 0.001)
	}
}

func TestTimesThatCouldBeReadInTwoWaysAreRefusedUnlessTheHeaderTells(t *testing.T) {
	const hourly = "%s,id,x,y\n45400.5,a,0,0\n45400.5416666667,a,1,0\n"
	for text, cause := range map[string]string{
		fmt.Sprintf(hourly, "time"):                                     "day numbers, or seconds",
		"time,id,x,y\n03/04/2024 23:59,a,0,0\n04/04/2024 00:00,a,1,0\n": "line 3 (04/04/2024 00:00 | a | 1 | 0): its date could have the day first",
		"time,id,x,y\n13/04/2024 23:59,a,0,0\n04/14/2024 00:00,a,1,0\n": "line 3 (04/14/2024 00:00 | a | 1 | 0): there is no such day",
		"time,id,x,y\n13/04/2024 23:59,a,0,0\n14/04/2024,a,1,0\n":       "without a time of day",
	} {
		_, err := Read([]byte(text))
		assert.ErrorContains(t, err, cause)
	}
	for text, seconds := range map[string]float64{
		fmt.Sprintf(hourly, "time_days"): 3600, fmt.Sprintf(hourly, "time_s"): 0.041667,
		"time,id,x,y\n32520.04,a,0,0\n32520.08,a,1,0\n": 0.04, "time,id,x,y\n0,a,0,0\n0.033333,a,1,0\n": 0.033333,
	} {
		trace, err := Read([]byte(text))
		require.NoError(t, err, text)
		assert.InDelta(t, seconds, float64(trace.End)/TicksPerUnit, 1e-5, text)
	}
}

func TestTheOneRowThatSpoilsAReadingIsNamed(t *testing.T) {
	interval := func(i int) string { return fmt.Sprint(i%7+1, i%5+10, 1700000000+30*i, 1700000025+30*i) }
	position := func(i int) string { return fmt.Sprint(i/2, i%2, float64(i)/4, 3.5) }
	waypoints := func(i int) string { return fmt.Sprint("0.0 1.5 ", i, " 10.0 2.5 3.0 20.0 4.5 1.0") }
	for _, c := range []struct {
		good    func(int) string
		line    int
		spoiled string
	}{
		{interval, 23, "1 2 1700000690 1700000685"}, {interval, 23, "1 2 1700000690 NA"}, {interval, 23, "1 2 1700000690"},
		{interval, 1, "1 2 1700000030"}, {position, 1, "0 1 2"}, {position, 9, "4 1 x 3.5"}, {waypoints, 5, "1.5 2.0 10.0 2.5 3.0 20.0 4.5 1.0 7"},
	} {
		_, err := Read([]byte(rowsOf(40, func(i int) string {
			if i == c.line {
				return c.spoiled
			}
			return c.good(i)
		})))
		assert.ErrorContains(t, err, fmt.Sprintf("line %d (", c.line), c.spoiled)
	}
	trace, err := Read([]byte(strings.Replace(rowsOf(40, position), "4 1 2.25", "4 1 225000", 1)))
	require.NoError(t, err)
	assert.Equal(t, 9, trace.OutlierLine)
}

func TestSUMOsFloatingCarsAreVehiclesAndPersons(t *testing.T) {
	const header = "timestep_time;vehicle_angle;vehicle_id;vehicle_speed;vehicle_x;vehicle_y;person_angle;person_id;person_x;person_y\n"
	trace, err := Read([]byte(header + "0.00;;;;;;;;;\n1.00;90.00;0;0.00;5.10;-1.60;;;;\n1.00;;;;;;180.00;0;20.00;4.00\n" +
		"2.00;90.00;0;2.00;7.10;-1.60;;;;\n3.00;;;;;;180.00;0;22.00;4.00\n4.00;;;;;;;;;\n"))
	require.NoError(t, err)
	assert.Equal(t, []Person{
		{ID: "vehicle 0", Last: 1e6, Path: []Waypoint{{0, Position{5.1, -1.6}}, {1e6, Position{7.1, -1.6}}}},
		{ID: "person 0", Last: 2e6, Path: []Waypoint{{0, Position{20, 4}}, {2e6, Position{22, 4}}}},
	}, trace.People)
	_, err = Read([]byte(header + "1.00;90;0;0;13.4001;52.5001;;;;\n2.00;90;0;0;13.4002;52.5002;;;;\n"))
	assert.ErrorContains(t, err, "--fcd-output.geo")
}
