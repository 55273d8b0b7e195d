// Package datarace commits a data race as a process starts, to show that the race
// detector's verdict gets out. It imports so little that it initialises before
// the harness or a device takes over.
package datarace

import (
	"syscall"
	"time"
)

// Variable names the role of the process that is to race.
const Variable = "D2DLAB_TEST_RACE_IN"

// Count is what is raced for.
var Count int

func init() {
	wanted, _ := syscall.Getenv(Variable)
	if role, _ := syscall.Getenv("D2DLAB_ROLE"); wanted == "" || role != wanted {
		return
	}
	go func() { Count++ }()
	time.Sleep(100 * time.Millisecond)
	Count++
}
