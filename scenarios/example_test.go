package scenarios_test

import (
	"fmt"

	"github.com/d2dlab/d2dlab/scenarios"
)

func ExampleLoad() {
	_, err := scenarios.Load("android", "b2d.loss=30%", "frames=100")
	fmt.Println(err)
	_, err = scenarios.Parse([]byte("b2d:\n  loss: 0.3\n"))
	fmt.Println(err)
	// Output:
	// <nil>
	// scenario, line 2: b2d.loss: a bare 0.3 is ambiguous; write 30% or 0.3%
}
