package link

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// stalling offers 1,000 bytes in 100 ms, nothing for 200 ms, and 2,000 bytes in its last 100 ms.
func stalling(stepped bool) *Trace {
	return &Trace{
		Times:   []time.Duration{100 * ms, 300 * ms, 400 * ms},
		Bytes:   []int64{1000, 1000, 3000},
		Stepped: stepped,
	}
}

func TestATracesRateIsItsMeanWithTheStalls(t *testing.T) {
	assert.Equal(t, 400*ms, stalling(false).Length())
	assert.InDelta(t, 60_000, stalling(false).BitsPerSecond(), 1e-6)
}

func TestATraceOffersItsBytesEvenlyOrInStepsAndStartsAgain(t *testing.T) {
	for _, c := range []struct {
		at               time.Duration
		flowing, stepped int64
	}{
		{0, 0, 0},
		{50 * ms, 500, 0},
		{100*ms - 1, 999, 0},
		{100 * ms, 1000, 1000},
		{200 * ms, 1000, 1000},
		{350 * ms, 2000, 1000},
		{400 * ms, 3000, 3000},
		{450 * ms, 3500, 3000},
		{1150 * ms, 8000, 7000},
	} {
		assert.Equal(t, c.flowing, stalling(false).offered(c.at), "flowing, by %v", c.at)
		assert.Equal(t, c.stepped, stalling(true).offered(c.at), "stepped, by %v", c.at)
	}
}

func TestAByteGoesAtTheFirstMomentThatOffersIt(t *testing.T) {
	const us = time.Microsecond
	for _, c := range []struct {
		bytes            int64
		flowing, stepped time.Duration
	}{
		{1, 100 * us, 100 * ms},
		{500, 50 * ms, 100 * ms},
		{1000, 100 * ms, 100 * ms},
		{1001, 300*ms + 50*us, 400 * ms},
		{3000, 400 * ms, 400 * ms},
		{3001, 400*ms + 100*us, 500 * ms},
		{8000, 1150 * ms, 1200 * ms},
	} {
		assert.Equal(t, c.flowing, stalling(false).reaches(c.bytes), "flowing, byte %d", c.bytes)
		assert.Equal(t, c.stepped, stalling(true).reaches(c.bytes), "stepped, byte %d", c.bytes)
	}
}

func TestALongFastTraceDoesNotOverflow(t *testing.T) {
	// Nanoseconds times bytes pass 64 bits here.
	trace := &Trace{Times: []time.Duration{time.Hour}, Bytes: []int64{4e12}}
	assert.Equal(t, int64(1e12), trace.offered(15*time.Minute))
	assert.Equal(t, 15*time.Minute, trace.reaches(1e12))
}
