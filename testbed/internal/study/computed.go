package study

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
)

// computedSchemes follows who was there in a scenario's runs, frame by frame, for the schemes that are computed and not played.
type computedSchemes struct {
	b *blueprint.Model
	// links has the model's figures for each that a device has.
	links []linkFigures
	rows  float64
	// These are sums over the rows. lone is what the model expects of lone devices, and played what they did in the runs.
	repeated, streamed, sharedRepeats, lone blueprint.Traffic
	played                                  blueprint.Traffic
	// watched counts the frames in which anybody was there, and longestStream is the most chunks multicast in one.
	watched       float64
	longestStream int
}

type linkFigures struct {
	lone blueprint.Lone
	// repeats is what a block costs if all that is lost is sent again, and carries the chance that it is in time.
	// As in netem, a lost chunk takes none of a link's rate.
	repeats, carries float64
	// streamed goes by the chunks that are multicast.
	streamed map[int]float64
}

func newComputedSchemes(s *scenarios.Scenario, runs []*results.Summary) (*computedSchemes, error) {
	a := &computedSchemes{b: s.Model(), played: aloneOver(runs)}
	a.links = make([]linkFigures, len(a.b.Links))
	for _, r := range runs {
		seeded, err := s.With(fmt.Sprint("seed=", r.Seed))
		if err != nil {
			return nil, err
		}
		b := seeded.Model()
		forecast := b.Forecast()
		for k, clusters := range crowd.Frames(&b.Crowd) {
			a.addFrame(k, clusters, forecast)
		}
	}
	return a, nil
}

func (a *computedSchemes) linkOf(m *crowd.Member, forecast *blueprint.Forecast) *linkFigures {
	l := &a.links[m.Link]
	if l.streamed == nil {
		l.lone, l.streamed = forecast.Lone(int(m.Link)), map[int]float64{}
		if loss := a.b.Links[m.Link].Loss; loss < 1 {
			l.repeats, l.carries = float64(a.b.Chunks)/(1-loss), forecast.CarriesABlock(int(m.Link))
		}
	}
	return l
}

func (a *computedSchemes) addFrame(k wire.Block, clusters [][]*crowd.Member, forecast *blueprint.Forecast) {
	stream := 0
	for _, members := range clusters {
		for _, m := range members {
			stream = max(stream, a.linkOf(m, forecast).lone.Send)
		}
	}
	if stream == 0 {
		return
	}
	a.watched, a.longestStream = a.watched+1, max(a.longestStream, stream)
	a.streamed.Sent += float64(stream)
	for _, members := range clusters {
		var up []*linkFigures
		alive := 0.0
		for _, m := range members {
			a.rows++
			l := a.linkOf(m, forecast)
			if m.Killed == k {
				continue
			}
			if alive++; m.CutOff(k) {
				continue
			}
			if _, known := l.streamed[stream]; !known {
				// No queue builds up behind a slow link, which just misses the chunks that it has no time for.
				l.streamed[stream] = max(forecast.LoneDelivery(int(m.Link), stream), l.lone.Delivery)
			}
			a.streamed.Decoded += l.streamed[stream]
			a.lone.Decoded += l.lone.Delivery
			a.repeated = a.repeated.Plus(blueprint.Traffic{Sent: l.repeats, Decoded: l.carries})
			if l.repeats > 0 {
				up = append(up, l)
			}
		}
		a.sharedRepeats.Sent += costOfOneCopy(up)
		if slices.ContainsFunc(up, func(l *linkFigures) bool { return l.carries > 1-1e-9 }) {
			a.sharedRepeats.Decoded += alive
		}
	}
}

// costOfOneCopy is the chunks that bring a cluster a block. Each link takes over when the cheaper ones cannot carry it.
func costOfOneCopy(links []*linkFigures) float64 {
	slices.SortFunc(links, func(a, b *linkFigures) int { return cmp.Compare(a.repeats, b.repeats) })
	cost, left, mean := 0.0, 1.0, 0.0
	for _, l := range links {
		cost, left = cost+left*l.carries*l.repeats, left*(1-l.carries)
		mean += l.repeats / float64(len(links))
	}
	// What no link can carry whole, they bring together.
	return cost + left*mean
}

// meanOf turns sums into a scheme. The model knows a recording only as a whole, so the delivery moves by as much as that
// of lone devices differs in the part that was played.
func (a *computedSchemes) meanOf(sums blueprint.Traffic) results.Scheme {
	delivered := (sums.Decoded-a.lone.Decoded)/a.rows + a.played.Decoded
	return results.Scheme{Computed: true, B2DPerBlock: sums.Sent / a.rows, DeliveryRatio: delivered}
}

// retransmit has the base station repeat exactly what was lost, at once. A block then fails only if its link
// cannot carry it in time, so it delivers what lone devices do at least.
func (a *computedSchemes) retransmit(alone results.Scheme) results.Scheme {
	scheme := a.meanOf(a.repeated)
	scheme.DeliveryRatio = max(scheme.DeliveryRatio, alone.DeliveryRatio)
	a.judge(&scheme)
	return scheme
}

// sharingRetransmit sends each cluster each piece once, over its best link, with such repeats. That is sure to
// work where a link is never too slow. Elsewhere all may be in one tunnel, so it is only credited with the delivery of the
// schemes that have either sharing or repeats.
func (a *computedSchemes) sharingRetransmit(retransmit, coded results.Scheme) results.Scheme {
	scheme := results.Scheme{Computed: true, B2DPerBlock: a.sharedRepeats.Sent / a.rows}
	scheme.DeliveryRatio = max(a.sharedRepeats.Decoded/a.rows, retransmit.DeliveryRatio, coded.DeliveryRatio)
	var lacking []string
	if a.b.Slots < a.b.Chunks {
		lacking = append(lacking, "more slots")
	}
	if a.b.Lossy || a.b.CollisionWindow > 0 {
		lacking = append(lacking, "no lost broadcast")
	}
	scheme.Assumes = strings.Join(lacking, " and ")
	a.judge(&scheme)
	return scheme
}

// multicast sends one coded stream, with enough chunks for the weakest link that is there.
// If that misses the target, it sends the one number that did best for all lone devices.
func (a *computedSchemes) multicast(uniform results.Scheme) results.Scheme {
	scheme, stream := a.meanOf(a.streamed), a.longestStream
	if !a.meets(scheme) && uniform.DeliveryRatio > scheme.DeliveryRatio {
		stream = int(uniform.B2DPerBlock + 0.5)
		scheme.B2DPerBlock, scheme.DeliveryRatio = uniform.B2DPerBlock*a.watched/a.rows, uniform.DeliveryRatio
	}
	a.judge(&scheme)
	if scheme.Viewers = nil; a.b.Cell > 0 && scheme.Send != nil {
		scheme.AnyNumber = stream <= a.b.CellChunks()
		if !scheme.AnyNumber {
			scheme.Viewers = new(0)
		}
	}
	return scheme
}

// The margin is for the rounding of long sums.
func (a *computedSchemes) meets(scheme results.Scheme) bool {
	return scheme.DeliveryRatio >= a.b.Target()-1e-9
}

func (a *computedSchemes) judge(scheme *results.Scheme) {
	round := func(n float64) float64 { return math.Round(n*1e9) / 1e9 }
	scheme.B2DPerBlock, scheme.DeliveryRatio = round(scheme.B2DPerBlock), round(min(scheme.DeliveryRatio, 1))
	if scheme.DeliveryRatio > 0 {
		scheme.ChunksPerDecodedBlock = new(scheme.B2DPerBlock / scheme.DeliveryRatio)
	}
	scheme.SharingGain = blueprint.Traffic{Sent: scheme.B2DPerBlock, Decoded: scheme.DeliveryRatio}.GainOver(a.played)
	if !a.meets(*scheme) {
		scheme.Reason = fmt.Sprintf("the links carry only %.2f%% of the blocks in time", 100*scheme.DeliveryRatio)
		return
	}
	scheme.Send, scheme.SendAtLeast = new(scheme.B2DPerBlock), new(scheme.B2DPerBlock)
	scheme.Viewers = viewers(a.b, scheme.B2DPerBlock)
}
