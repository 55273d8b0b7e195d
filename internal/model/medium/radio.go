package medium

import (
	"math"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/portable"
)

// Radio is log-distance path loss with Nakagami fading, as in ns-3's 802.11a.
type Radio struct {
	// A packet sent at PowerDBm arrives if it is received at ThresholdDBm or more.
	PowerDBm, ThresholdDBm float64
	Exponent               float64
	// Fading is Nakagami's m, which is 1 for Rayleigh fading and 0 for none.
	Fading float64
	// Frames is how many 802.11 packets a chunk takes. Each fades on its own, and all must arrive.
	Frames int
}

// lossAtOneMetre is that of free space at 5.15 GHz, in dB.
const lossAtOneMetre = 46.68

// Loss is the chance that a chunk does not make it over a distance.
func (r *Radio) Loss(metres float64) float64 {
	// shortfall is the natural logarithm of the threshold over the mean received power.
	shortfall := float64((r.ThresholdDBm-r.PowerDBm+lossAtOneMetre)*(math.Ln10/10)) +
		float64(r.Exponent*portable.Log(max(metres, 1)))
	switch {
	case r.Fading == 0 && shortfall > 0:
		return 1
	case r.Fading == 0:
		return 0
	}
	one, all := 1-portable.GammaBelow(r.Fading, float64(r.Fading*portable.Exp(shortfall))), 1.0
	for range r.Frames {
		all = float64(all * one)
	}
	return 1 - all
}

// Rates are those of 802.11a, in Mbit/s.
func Rates() []int64 { return []int64{6, 9, 12, 18, 24, 36, 48, 54} }

// An 802.11 packet carries an IP packet of up to 2,296 bytes. UDP, IP, LLC, the MAC header and its checksum add 64
// bytes to a payload.
const mostPayload, frameOverhead = 2296 - 28, 64

// Frames is how many 802.11 packets a UDP payload takes.
func Frames(payload int) int { return (payload + mostPayload - 1) / mostPayload }

// Airtime is how long a UDP payload keeps an 802.11a channel busy.
func Airtime(payload int, megabits int64) (airtime time.Duration) {
	const preamble, symbol, serviceAndTailBits = 20 * time.Microsecond, 4 * time.Microsecond, 22
	for ; payload > 0; payload -= mostPayload {
		bits, perSymbol := int64(serviceAndTailBits+8*(min(payload, mostPayload)+frameOverhead)), 4*megabits
		airtime += preamble + symbol*time.Duration((bits+perSymbol-1)/perSymbol)
	}
	return airtime
}

// Sensitivity is the least power, in dBm, at which 802.11a asks a receiver to work at one of its [Rates].
func Sensitivity(megabits int64) float64 {
	return map[int64]float64{6: -82, 9: -81, 12: -79, 18: -77, 24: -74, 36: -70, 48: -66, 54: -65}[megabits]
}

// Reach is the distance at which the mean received power falls to so many dBm.
func (r *Radio) Reach(powerDBm float64) (metres float64) {
	return math.Pow(10, (r.PowerDBm-lossAtOneMetre-powerDBm)/(10*r.Exponent))
}
