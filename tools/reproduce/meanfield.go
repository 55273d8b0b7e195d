package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/d2dlab/d2dlab/internal/measure/analysis"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/results"
)

// distances is how far a crowd is from the mean-field equilibrium.
type distances struct {
	// deficits is the Wasserstein distance between their laws, in blocks.
	deficits float64
	// transfer is the relative difference of the mean transfer.
	transfer float64
}

// fromMeanField measures `churn` under Algorithm 1, and its twin with a large field.
func fromMeanField(clusters, frames int, dir string) (coded, large distances) {
	s := load("churn", "d2d.allocator=central", fmt.Sprint("clusters=", clusters), fmt.Sprint("frames=", frames))
	b := s.Model()
	solution := must(mechanism.Solve(b.MeanField()))
	measure := func(law *results.Histogram, transfer float64) distances {
		return distances{wasserstein(law, analysis.Equilibrium(solution, b.Lattice)), transfer/solution.MeanTransfer - 1}
	}
	transfer := *simulate(s, dir).MeanTransfer
	return measure(must(results.ReadPlots(dir)).Deficits, transfer), measure(largeField(b, solution))
}

// largeField plays a crowd in which enough chunks always decode.
func largeField(b *blueprint.Model, solution *mechanism.Solution) (*results.Histogram, float64) {
	random := rand.New(rand.NewPCG(b.Seed, 0))
	newcomer := func() mechanism.Deficit {
		return b.NewcomerMin + mechanism.Deficit(random.Int64N(int64(b.NewcomerMax-b.NewcomerMin+1)))
	}
	crowd := make([]mechanism.Report, b.Census.Known)
	for i := range crowd {
		crowd[i].Deficit = newcomer()
	}
	allocation, pricer, law, paid := b.Allocation(), solution.NewPricer(), analysis.NewBinner(1, 1<<14), 0.0
	for range b.Frames {
		random.Shuffle(len(crowd), func(i, j int) { crowd[i], crowd[j] = crowd[j], crowd[i] })
		for i := range crowd {
			crowd[i].Chunks, crowd[i].Lot = b.B2D.Send[random.IntN(len(b.B2D.Send))], random.Uint64()
			law.Add(float64(crowd[i].Deficit), 1)
		}
		for cluster := range slices.Chunk(crowd, b.PerCluster) {
			allocation.Run(cluster)
			for i, transfer := range pricer.Transfers(cluster) {
				paid += transfer
				if cluster[i].Deficit = b.Lattice.Next(cluster[i].Deficit, allocation.Decodes[i]); random.Float64() >= b.Stay {
					cluster[i].Deficit = newcomer()
				}
			}
		}
	}
	return new(law.Histogram(float64(b.Lattice.Block))), paid / float64(len(crowd)) / float64(b.Frames)
}

// wasserstein is the area between the cumulative distributions of two histograms with bins of one width.
func wasserstein(a, b *results.Histogram) (area float64) {
	gaps := map[int]float64{}
	last := 0
	for sign, h := range map[float64]*results.Histogram{1: a, -1: b} {
		for i, share := range h.Shares {
			bin := int(math.Round(h.Start/h.Width)) + i
			gaps[bin], last = gaps[bin]+sign*share, max(last, bin)
		}
	}
	gap := 0.0
	for bin := range last {
		gap += gaps[bin]
		area += math.Abs(gap) * a.Width
	}
	return area
}

func meanField() {
	header("Clusters", "Frames", "Deficits, GF(2⁸)", "Deficits, large field", "Transfer, GF(2⁸)", "Transfer, large field")
	for _, size := range [][2]int{{1, 200_000}, {10, 50_000}, {100, 10_000}, {1000, 5_000}} {
		coded, large := fromMeanField(size[0], size[1], kept(fmt.Sprint("clusters-", size[0])))
		row(fmt.Sprint(size[0]), fmt.Sprint(size[1]), fmt.Sprintf("%.3f", coded.deficits),
			fmt.Sprintf("%.3f", large.deficits),
			fmt.Sprintf("%+.1f%%", 100*coded.transfer), fmt.Sprintf("%+.1f%%", 100*large.transfer))
	}
}
