package node_test

import (
	"fmt"
	"time"

	"github.com/d2dlab/d2dlab/node"
)

// selfish never gives up its own block.
type selfish struct{}

func (selfish) Backoff(v node.View) (time.Duration, bool) {
	return v.Window().At(v.Random), v.Phase != node.Tight
}

func ExampleAllocator() {
	var allocator node.Allocator = selfish{}
	view := node.View{Phase: node.Spare, Random: 0.5}
	view.Windows[1] = node.Window{Min: time.Millisecond, Max: 15 * time.Millisecond}
	fmt.Println(allocator.Backoff(view))
	// Output: 8ms true
}
