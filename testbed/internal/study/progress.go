package study

// searchProgress counts frames through all the rounds of some searches, and estimates how many are to come.
type searchProgress struct {
	tell func(done, total int)
	// searches is how many have not begun, and rounds how many the present one has played.
	searches, rounds int
	// earlier counts the frames of past rounds, and usual those of the first.
	earlier, usual int
}

// usualRounds is about how many a search plays, with the neighbours of its answer and its doubled seeds.
const usualRounds = 10

func (p *searchProgress) beginSearch() { p.searches, p.rounds = max(p.searches-1, 0), 0 }

// frames is the progress function of a round.
func (p *searchProgress) frames(done, total int) {
	if p.usual == 0 {
		p.usual = total
	}
	// A search that is past its usual length seldom needs more than another round or two.
	ahead := max(usualRounds-p.rounds-1, 1) + p.searches*usualRounds
	if p.tell != nil {
		p.tell(p.earlier+done, p.earlier+total+ahead*p.usual)
	}
}

func (p *searchProgress) endRound(frames int) {
	p.earlier += frames
	p.rounds++
}
