package wire

import (
	"fmt"
	"strconv"
	"strings"
)

// Tap is a place where the testbed sees packets go by. Each is one interface of a capture.
type Tap struct {
	Place Place
	// Number is that of the device or the cluster.
	Number uint32
}

// Place is a kind of [Tap].
type Place uint8

const (
	// Uplink sees what the server sends, before any loss.
	Uplink Place = iota + 1
	// B2D sees what reaches one device from the server.
	B2D
	// D2D sees what reaches one device from its cluster.
	D2D
	// Medium sees each packet in one cluster once, before any loss.
	Medium
)

var tapNames = [...]string{Uplink: "uplink", B2D: "b2d-", D2D: "d2d-", Medium: "cluster-"}

// String is the name of the tap's interface in a capture.
func (t Tap) String() string {
	switch {
	case t.Place == Uplink:
		return tapNames[Uplink]
	case t.Place == 0 || t.Place > Medium:
		return "unknown"
	}
	return fmt.Sprint(tapNames[t.Place], t.Number)
}

// TapNamed undoes [Tap.String]. It is the zero Tap for an interface that is not d2dlab's.
func TapNamed(name string) Tap {
	if name == tapNames[Uplink] {
		return Tap{Place: Uplink}
	}
	for place := B2D; place <= Medium; place++ {
		rest, found := strings.CutPrefix(name, tapNames[place])
		if number, err := strconv.ParseUint(rest, 10, 32); found && err == nil {
			return Tap{Place: place, Number: uint32(number)}
		}
	}
	return Tap{}
}
