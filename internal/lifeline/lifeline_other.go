//go:build !unix

// Package lifeline starts commands that cannot outlive this program, however that ends.
package lifeline

import (
	"errors"
	"os"
	"os/exec"
)

// Start fails, since the guard is a shell.
func Start(*exec.Cmd) (line *os.File, err error) {
	return nil, errors.New("a command needs a Unix shell; use WSL, or write it in Go")
}

// Kill has nothing to end.
func Kill(*exec.Cmd) {}
