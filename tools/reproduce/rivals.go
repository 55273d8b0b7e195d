package main

import (
	"fmt"
	"strings"

	"github.com/d2dlab/d2dlab/results"
)

// rivals finds the chunks that each scheme needs, where coding matters and where it does not.
func rivals() {
	schemes := []string{"alone", "uncoded", "binary", "coded", "retransmit", "multicast", "sharing_retransmit"}
	header(append([]string{"`android`, with"}, schemes...)...)
	for _, overrides := range [][]string{
		{},
		{"b2d.loss=0%"},
		{"b2d.loss=0%", "b2d.trace=builtin:train"},
		{"devices=8"},
		{"devices=2", "b2d.loss=40%"},
		{"b2d.loss=0%", "clusters=4", "churn.mobility=shuffle"},
		{"b2d.loss=0%", "d2d.slots=8", "d2d.allocator=central"},
		{"d2d.loss=10%"},
		{"groups=[{name: edge, devices: [4], b2d: {loss: 60%}}]"},
	} {
		found := command(results.ReadBaselines, "rivals", "baselines android", overrides...)
		cells := []string{changes(overrides)}
		for _, name := range schemes {
			cells = append(cells, needs(found.Schemes[name]))
		}
		row(cells...)
	}
}

func needs(scheme results.Scheme) string {
	switch {
	case scheme.Send == nil:
		return fmt.Sprintf("only %.0f%% arrives", 100*scheme.DeliveryRatio)
	case *scheme.SendAtLeast < *scheme.Send:
		return fmt.Sprintf("%.3g to %.3g", *scheme.SendAtLeast, *scheme.Send)
	case scheme.Assumes != "":
		return fmt.Sprintf("%.3g, given %s", *scheme.Send, scheme.Assumes)
	}
	return fmt.Sprintf("%.3g", *scheme.Send)
}

// changes names a row of a table.
func changes(overrides []string) string {
	if len(overrides) == 0 {
		return "nothing changed"
	}
	return "`" + strings.Join(overrides, "`, `") + "`"
}
