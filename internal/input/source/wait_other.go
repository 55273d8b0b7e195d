//go:build !linux

package source

import (
	"context"
	"os"
)

// Only Linux runs a scenario on a pipe's bytes. Elsewhere a pipe is read just for its length, which no context bounds.

func openWhenWritten(_ context.Context, path string) (*os.File, error) { return os.Open(path) }

func awaitReadable(ctx context.Context, _ *os.File) error { return ctx.Err() }
