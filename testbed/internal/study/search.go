package study

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/output/advice"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
)

// search finds the fewest chunks that a scenario needs. `plan` and every scheme that is played go by it.
type search struct {
	*player
	base *scenarios.Scenario
	// trials goes by the number of chunks. It lacks those that the model has ruled out.
	trials map[int]attempt
	// send is the least number that is accepted, and atLeast the least that is not ruled out. Each is 0 if there is none.
	send, atLeast int
}

func (p *player) search(ctx context.Context, base *scenarios.Scenario) (s *search, err error) {
	p.progress.beginSearch()
	s = &search{player: p, base: base, trials: map[int]attempt{}}
	if s.send, err = s.least(ctx, accepted); err == nil && s.send == 0 {
		if err = s.climb(ctx); err == nil {
			s.send, err = s.least(ctx, accepted)
		}
	}
	if err == nil {
		s.atLeast, err = s.least(ctx, open)
	}
	return s, err
}

// climb closes in on the peak of delivery, which on a slow link can lie between two candidates that both fail.
func (s *search) climb(ctx context.Context) error {
	for s.base.Model().AnyLink(func(l *blueprint.Link) bool { return l.Throttled() }) {
		sends := s.sends()
		peak := slices.Index(sends, slices.MaxFunc(sends, func(a, b int) int {
			return cmp.Compare(s.trials[a].delivery().Mean, s.trials[b].delivery().Mean)
		}))
		for _, neighbour := range sends[max(peak-1, 0):min(peak+2, len(sends))] {
			if _, err := s.try(ctx, (sends[peak]+neighbour)/2); err != nil {
				return err
			}
		}
		if len(s.trials) == len(sends) || s.trials[s.shown()].verdict == accepted {
			break
		}
	}
	return nil
}

// least is the fewest chunks that get a verdict or a better one, or 0.
func (s *search) least(ctx context.Context, wanted verdict) (enough int, err error) {
	tooFew := 0
	narrow := func(send int) error {
		got, err := s.try(ctx, send)
		if got >= wanted {
			enough = send
		} else {
			tooFew = send
		}
		return err
	}
	// What an earlier pass has tried between the candidates narrows this one at no cost.
	known := slices.AppendSeq(candidates(s.base.Model()), maps.Keys(s.trials))
	slices.Sort(known)
	for i := 0; i < len(known) && enough == 0 && err == nil; i++ {
		err = narrow(known[i])
	}
	for enough-tooFew > 1 && err == nil {
		err = narrow((tooFew + enough) / 2)
	}
	return enough, err
}

// candidates lists the numbers to try, close enough that delivery only rises
// between the last that fails and the first that does not.
//
// Up to a whole block that is each number, since back-off can do worse with more.
// Beyond it more chunks only make up for loss, until they can overload a link with
// a rate. Delivery then peaks, and is gone once even the survivors do not fit.
func candidates(b *blueprint.Model) (sends []int) {
	fit, most := blueprint.MaxSend, blueprint.MaxSend
	_, anyLeft := advice.GroupsWithOwnSend(b)
	planned := func(l *blueprint.Link) bool { return !anyLeft || !b.Groups[l.Group].OwnSend }
	if !b.AnyLink(func(l *blueprint.Link) bool { return planned(l) && !l.Throttled() }) {
		most = 1
	}
	for _, l := range b.Links {
		if l.Weight > 0 && planned(&l) && l.Throttled() {
			carried := float64(b.Frame) / float64(max(l.Airtime(b.PacketBytes(wire.B2DChunk)), 1))
			fit = min(fit, int(min(carried, blueprint.MaxSend)))
			most = max(most, int(min(math.Ceil(carried/(1-l.Loss)), blueprint.MaxSend)))
		}
	}
	for send := 1; send < most; {
		sends = append(sends, send)
		switch {
		case send < b.Chunks:
			send++
		case send < fit:
			send = min(2*send, fit)
		default:
			send += 1 + send/32
		}
	}
	return append(sends, most)
}

// sending is the scenario with a number of chunks. Groups keep a number of their own, unless all have one.
func (s *search) sending(send int) (*scenarios.Scenario, error) {
	settings := []string{fmt.Sprint("b2d.send=", send), "expect={}"}
	if _, anyLeft := advice.GroupsWithOwnSend(s.base.Model()); !anyLeft {
		settings = append(settings, fmt.Sprint("groups.*.b2d.send=", send))
	}
	return s.base.With(settings...)
}

func (s *search) try(ctx context.Context, send int) (verdict, error) {
	if t, tried := s.trials[send]; tried {
		return t.verdict, nil
	}
	scenario, err := s.sending(send)
	if err != nil {
		return ruledOut, err
	}
	b := scenario.Model()
	if send < slices.Max(candidates(b)) && hopeless(b, send) {
		return ruledOut, nil
	}
	t, err := s.decide(ctx, scenario)
	if err != nil {
		return ruledOut, err
	}
	// Runs that lose nothing have an interval of no width, which the model corrects.
	if t.verdict == accepted && modelled(b) && !b.Sustainable() {
		t.verdict = ruledOut
	}
	s.trials[send] = t
	return t.verdict, nil
}

// modelled reports whether the model bounds every allocator. It knows nothing of events, and little of backlogs.
func modelled(b *blueprint.Model) bool {
	return len(b.Events) == 0 && b.Sizes == nil && len(b.Approximations()) == 0 && !b.AnyLink(b.MayBeLate)
}

// hopeless spares the runs of a number that is plainly too small: one with which even one chunk more is far from the target.
func hopeless(b *blueprint.Model, send int) bool {
	const margin = 0.25
	if send >= b.Chunks {
		return false
	}
	if !b.Traits().Shares() && !b.AnyLink(func(l *blueprint.Link) bool { return b.MostSent(l) >= b.Chunks }) {
		return true
	}
	only := slices.IndexFunc(b.Links, func(l blueprint.Link) bool { return l.Weight > 0 })
	return only >= 0 && modelled(b) && b.Forecast().BestDelivery(only, b.Census.Typical, send+1) < b.Target()-margin
}

func (s *search) sends() []int { return slices.Sorted(maps.Keys(s.trials)) }

// shown is the answer or, without one, the fewest chunks tried that come near the best delivery.
func (s *search) shown() int {
	const near = 0.005
	if s.send > 0 {
		return s.send
	}
	sends, best := s.sends(), 0.0
	for _, t := range s.trials {
		best = max(best, t.delivery().Mean)
	}
	// A number that may meet the target is a better try than one that is nearly as good and does not.
	return sends[slices.IndexFunc(sends, func(send int) bool {
		return s.trials[send].delivery().Mean >= best-near && send >= s.atLeast || s.trials[send].delivery().Mean == best
	})]
}

func mainCause(losses *results.Losses) results.Cause {
	return slices.MaxFunc(losses.ByCause(), func(a, b results.Cause) int { return cmp.Compare(*a.Share, *b.Share) })
}

// whyNot is empty if a number meets the target.
func (s *search) whyNot() string {
	if s.send > 0 {
		return ""
	}
	t := s.trials[s.shown()]
	best, losses := t.delivery(), meanLosses(t.runs)
	reason := fmt.Sprintf("no number of chunks up to %d meets the target of %.6g%%: the best try, %d, delivers %.2f%% ± %.2f%%",
		slices.Max(s.sends()), 100*s.target, s.shown(), 100*best.Mean, 100*best.CI95)
	if s.atLeast > 0 {
		return fmt.Sprintf("%s, which is too uncertain after %d seeds; use more seeds or frames", reason, s.mostSeeds())
	} else if judge(best, s.target) == accepted {
		return reason + ", but only by luck: over more frames, not even ideal sharing could"
	}
	// A full cell shows only in a try that asks for more than it can send.
	worst, greedy := mainCause(&losses), meanLosses(s.trials[slices.Max(s.sends())].runs)
	if worst.Share == &losses.CellFull || mainCause(&greedy).Share == &greedy.CellFull {
		return reason + ", because the cell is full; raise b2d.cell, or have fewer devices"
	}
	if worst.Share == &losses.Unavoidable || !s.base.Model().Traits().Shares() && worst.Share != &losses.Killed {
		return reason + ", because too few B2D chunks arrive in time; look at b2d.loss, burst, delay, rate and trace, at outages, and at groups with a send of their own"
	}
	return fmt.Sprintf("%s, and its main cause of lost blocks is: %s", reason, worst.Label)
}
