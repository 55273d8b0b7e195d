package rlc_test

import (
	"fmt"
	"log"

	"github.com/d2dlab/d2dlab/rlc"
)

func Example() {
	encoder, err := rlc.NewEncoder(2, 8)
	if err != nil {
		log.Fatal(err)
	}
	decoder, err := rlc.NewDecoder(2, 8)
	if err != nil {
		log.Fatal(err)
	}
	if err := encoder.Load([]byte("live stream")); err != nil {
		log.Fatal(err)
	}
	for _, coefficients := range [][]byte{{1, 2}, {2, 4}, {7, 1}} {
		chunk := rlc.Chunk{Coefficients: coefficients, Payload: make([]byte, 8)}
		if err := encoder.Encode(&chunk); err != nil {
			log.Fatal(err)
		}
		fmt.Println(decoder.Add(&chunk))
	}
	block, err := decoder.AppendBlock(nil)
	fmt.Printf("%q %v\n", block, err)
	// Output:
	// true <nil>
	// false <nil>
	// true <nil>
	// "live stream" <nil>
}
