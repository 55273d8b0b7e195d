package findings

import "github.com/d2dlab/d2dlab/results"

// Cause is one way to lose a block.
type Cause struct {
	// Key is its name in JSON, and Label its name for people.
	Key, Label string
	Share      *float64
}

// Causes lists the fields of l.
func Causes(l *results.Losses) []Cause {
	return []Cause{
		{"unavoidable", "unavoidable", &l.Unavoidable},
		{"wrong_device", "wrong device", &l.WrongDevice},
		{"needless", "needless", &l.Needless},
		{"collided", "collided", &l.Collided},
		{"d2d_loss", "D2D loss", &l.D2DLoss},
		{"short_of_rank", "short of rank", &l.ShortOfRank},
		{"killed", "killed", &l.Killed},
	}
}
