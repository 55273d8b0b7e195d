package link

import (
	"fmt"
	"math"
)

// NetemLossBias says how netem would fall short of the link's loss over so many
// packets, or nothing if by under a hundredth of it. Its chain of bursts always
// starts between two of them, and takes 1/(p+r) packets to forget that.
func (i Impairment) NetemLossBias(packets float64) string {
	if !i.Bursty() || packets == 0 {
		return ""
	}
	start, end := i.Transitions()
	shortfall := (1 - math.Pow(1-start-end, math.Ceil(packets))) / (start + end) / math.Ceil(packets)
	if shortfall < 0.01 {
		return ""
	}
	return fmt.Sprintf("netem starts each link between bursts, so over the %.0f chunks of a device it loses about %.3g%% and not %.3g%%",
		packets, 100*i.Loss*(1-shortfall), 100*i.Loss)
}

// NetemJitterBias says how netem would skew the link's jitter, or nothing if it
// moves under one packet in 200. It takes a 32-bit draw modulo the range in
// nanoseconds, which favours the values below the remainder.
func (i Impairment) NetemJitterBias() string {
	if i.Jitter == 0 {
		return ""
	}
	span := float64(2 * i.Jitter)
	favoured := math.Mod(1<<32, span)
	moved := favoured * (span - favoured) / span / (1 << 32)
	if moved < 0.005 {
		return ""
	}
	return fmt.Sprintf("netem draws a jitter of %v unevenly, so %.2g%% of chunks come earlier than they should",
		i.Jitter, 100*moved)
}
