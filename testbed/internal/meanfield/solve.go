// Package meanfield is the command solve: it finds the equilibrium of a scenario's mean-field model, without a run.
package meanfield

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/measure/analysis"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/output/advice"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// Equilibrium solves a scenario's model, and starts the document of a command that rests on it.
func Equilibrium(command string, s *scenarios.Scenario) (*mechanism.Solution, results.Heading, error) {
	b := s.Model()
	if !b.Coding().HasPayments() {
		return nil, results.Heading{}, fault.Input("the mechanism counts chunks, and with stream.code %s they often "+
			"repeat one another; set stream.code: rlc, or compare the codes with `d2dlab baselines`", b.Code)
	}
	solution, err := run.Equilibria(b)(b.Census.Typical)
	if errors.Is(err, mechanism.ErrUnsolvable) {
		err = fault.Input("%w", err)
	}
	if err != nil {
		return nil, results.Heading{}, err
	}
	warnings := append(advice.Warnings(s), run.Unconverged(solution)...)
	if command == "solve" && (b.Lossy || b.CollisionWindow > 0 || len(b.Events) > 0 || len(b.Behaviours) > 0) {
		warnings = append(warnings,
			"the model leaves out this scenario's D2D loss, collisions, events and behaviours; only a simulation has them")
	}
	if command == "solve" && !b.Traits().Shares() {
		warnings = append(warnings,
			"the model shares by Algorithm 1, although d2d.allocator is none; only a simulation goes without sharing")
	}
	if b.CellMayFill() {
		warnings = append(warnings, "the model leaves out b2d.cell, which this crowd can fill; only a simulation has it")
	}
	sizeWarnings, notes := advice.OnOneSize(b)
	head := run.Heading(command, s, append(warnings, sizeWarnings...)...)
	head.Notes, head.KeyNotes = advice.Notes(s, append(notes, run.Approximate(b)...))
	return solution, head, nil
}

// Solve finds a scenario's equilibrium. With a folder, it also writes the tables and the report.
func Solve(s *scenarios.Scenario, dir string) (*results.Solution, error) {
	b := s.Model()
	solution, head, err := Equilibrium("solve", s)
	if err != nil {
		return nil, err
	}
	sent, alone := b.MeanSent(), b.MeanAlone()
	bill := blueprint.Bill{
		Sent: sent, SentAlone: alone.Sent, Transfer: solution.MeanTransfer, Fee: analysis.Fee(b, run.Equilibria(b)),
	}
	found := &results.Solution{
		SharingGain: blueprint.Traffic{Sent: sent, Decoded: solution.Delivery}.GainOver(b.AloneAt(solution.Delivery)),
		Heading:     head, Rule: string(b.Rule), Target: b.Target(),
		DeliveryRatio: solution.Delivery, Sustainable: b.Sustainable(),
		B2DSavings: b.Savings(), MeanDeficit: solution.MeanDeficit, MeanCost: solution.MeanCost,
		MeanTransfer: solution.MeanTransfer,
		ClusterValue: solution.ClusterValue, Viability: b.Viability(bill),
		Converged: solution.Settled, Iterations: len(solution.Trace),
	}
	if !found.Sustainable {
		found.Viability.Viable, found.Cures = false, cures(s)
	}
	if dir == "" {
		// The tables take longer than the solution.
		return found, nil
	}
	return folder.Fill(dir, head.Command, s, func(dir string) (*results.Solution, error) {
		return found, writeSolution(dir, found, solution, b)
	})
}

func writeSolution(dir string, found *results.Solution, solution *mechanism.Solution, b *blueprint.Model) error {
	plots := &results.Plots{Equilibrium: analysis.Equilibrium(solution, b.Lattice), Transfers: transferLaw(solution, b)}
	tables := folder.Tables{folder.Transfers: analysis.BinTable(plots.Transfers, "transfer")}
	tables[folder.Equilibrium], tables[folder.Values], plots.Values = valueTables(solution, b)
	tables[folder.Convergence], plots.Convergence = convergenceTable(solution)
	return report.Save(dir, found, report.Contents{Tables: tables, Plots: plots}, report.SolutionLayout)
}

// cures lists single changes with which the model meets the target.
func cures(s *scenarios.Scenario) (found []string) {
	b := s.Model()
	// More is not always better, since it can overload a link with a rate. So each value is tried.
	least := func(key string, low, high int) {
		for n := low; n <= high; n++ {
			if changed, err := s.With(fmt.Sprint(key, "=", n)); err == nil && changed.Model().Sustainable() {
				found = append(found, fmt.Sprintf("%s: %d", key, n))
				return
			}
		}
	}
	least("d2d.slots", b.Slots+1, b.Chunks)
	if len(b.Links) == 1 {
		least("b2d.send", 1, min(4*b.Chunks, blueprint.MaxSend))
	}
	model := b.MeanField()
	if floor := math.Floor(100*model.BestDelivery()) / 100; floor > 0 {
		found = append(found, fmt.Sprintf("qoe.target: %g", floor))
	}
	return found
}

// transferLaw is sampled, unlike the mean, which is exact.
func transferLaw(solution *mechanism.Solution, b *blueprint.Model) *results.Histogram {
	const samples = 20_000
	bins, pricer := analysis.NewTransferBinner(), solution.NewPricer()
	for cluster := range solution.Clusters(samples/b.Census.Typical, b.Seed) {
		for _, transfer := range pricer.Transfers(cluster) {
			bins.Add(transfer, 1)
		}
	}
	return new(bins.Histogram(1))
}

func valueTables(
	solution *mechanism.Solution, b *blueprint.Model,
) (law, values [][]string, curves []results.Curve) {
	law, values = [][]string{{"deficit", "share", "cumulative", "failure_chance"}},
		[][]string{{"deficit", "v", "w_tilde", "h"}}
	curves = []results.Curve{
		{Name: "its own cost"}, {Name: "the cluster's cost, as it sees it"}, {Name: "its rivals' cost without it"},
	}
	if b.Rule != mechanism.Paper {
		values[0] = []string{"deficit", "v", "j", "worth"}
		curves[1].Name, curves[2].Name = "its cost less transfers", "worth of a block"
	}
	const rest = 1e-9
	cumulative := 0.0
	for p := range solution.Points() {
		deficit, ys := b.Lattice.Blocks(p.Deficit), []float64{p.Own, p.Seen, p.RivalsAlone}
		if b.Rule != mechanism.Paper {
			ys[1], ys[2] = p.Net, p.Worth
		}
		cumulative += p.Share
		law = append(law, folder.Cells(deficit, p.Share, cumulative, p.Risk))
		values = append(values, folder.Cells(append([]float64{deficit}, ys...)...))
		for i, y := range ys {
			curves[i].Points = append(curves[i].Points, results.XY{deficit, y})
		}
		if cumulative > 1-rest && p.Deficit >= b.NewcomerMax {
			break
		}
	}
	const drawn = 300
	for i, curve := range curves {
		curves[i].Points = nil
		for stretch := range slices.Chunk(curve.Points, len(curve.Points)/drawn+1) {
			curves[i].Points = append(curves[i].Points, stretch[0])
		}
	}
	return law, values, curves
}

func convergenceTable(solution *mechanism.Solution) (rows [][]string, curves []results.Curve) {
	rows = [][]string{{"step", "stage", "residual"}}
	for i, step := range solution.Trace {
		rows = append(rows, []string{fmt.Sprint(i + 1), step.Stage, folder.Cells(step.Residual)[0]})
		if len(curves) == 0 || curves[len(curves)-1].Name != step.Stage {
			curves = append(curves, results.Curve{Name: step.Stage})
		}
		last := &curves[len(curves)-1]
		last.Points = append(last.Points, results.XY{float64(i + 1), step.Residual})
	}
	return rows, curves
}
