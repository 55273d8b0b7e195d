package report

import (
	"fmt"
	"slices"

	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/results"
)

// These tables split a run's devices. Each function gives none if all devices are alike.

// moneyColumns are the headers of a cohort's cost, payment and net cost.
func moneyColumns(r *results.Summary) []string {
	mark := unsettledMark(r.Settled)
	return []string{"cost" + mark, "is paid" + mark, "net cost" + mark}
}

func behaviourTable(r *results.Summary) []Table {
	if len(r.Behaviours) < 2 {
		return nil
	}
	header := slices.Concat([]string{"behaviour", "devices", "delivery"}, moneyColumns(r))
	t := Table{"Behaviours, per device and frame:", [][]string{header}}
	for _, b := range r.Behaviours {
		t.Rows = append(t.Rows, []string{
			b.Behaviour, fmt.Sprint(b.Devices), percent(b.DeliveryRatio),
			amount(b.MeanCost), optional(b.MeanPayment), optional(b.NetCost),
		})
	}
	return []Table{t}
}

func groupTable(r *results.Summary) []Table {
	if len(r.Groups) < 2 {
		return nil
	}
	t := Table{"Groups, per device and frame:", [][]string{slices.Concat(
		[]string{"group", "devices"}, labels(figure.PerGroup()), []string{"B2D sent", "B2D received", "broadcast"}, moneyColumns(r)[:2],
	)}}
	for _, g := range r.Groups {
		t.Rows = append(t.Rows, slices.Concat(
			[]string{g.Group, fmt.Sprint(g.Devices)},
			perFigure(figure.OfGroups(g.Group), func(f figure.Figure) string { return shown(f, f.Of(r)) }),
			[]string{fixed(g.MeanB2DSent, 2), fixed(g.MeanB2DReceived, 2), fixed(g.MeanD2DSent, 2)},
			[]string{amount(g.MeanCost), optional(g.MeanPayment)},
		))
	}
	return []Table{t.withoutZeros(1)}
}

func sizeTable(r *results.Summary) []Table {
	if len(r.ClusterSizes) < 2 {
		return nil
	}
	t := Table{
		"By the number of devices in a cluster:",
		[][]string{{"size", "share of time", "delivery", "sharing gain", "B2D savings"}},
	}
	for _, c := range r.ClusterSizes {
		// The rarest sizes would only lengthen the table, and summary.json has them.
		if c.Share >= 0.001 {
			t.Rows = append(t.Rows, []string{
				either(c.Size == 1, "1 (alone)", fmt.Sprint(c.Size)), percent(c.Share), percent(c.DeliveryRatio),
				optionalPercent(c.SharingGain), percent(c.B2DSavings),
			})
		}
	}
	return []Table{t.withoutZeros(3)}
}
