//go:build !linux

package cli

import "os"

// withTerminal has nothing to prepare, since no shell can start here.
func withTerminal(use func(terminal bool, files ...*os.File) error) error { return use(false) }
