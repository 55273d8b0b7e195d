package results_test

import (
	"fmt"
	"log"

	"github.com/d2dlab/d2dlab/results"
)

func ExampleRead() {
	summary, err := results.Read("testdata/format-1")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(summary.Frames, "frames on the", summary.Link, "- trusted:", summary.Fidelity.OK)
	// Output: 6 frames on the relay - trusted: true
}
