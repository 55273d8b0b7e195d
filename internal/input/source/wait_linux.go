package source

import (
	"context"
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// openWhenWritten does not wait in open(2), where nothing could interrupt it.
func openWhenWritten(ctx context.Context, path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	// Before its first writer, a named pipe would read as if it had ended.
	if err := awaitReadable(ctx, file); err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}

// awaitReadable returns once a file has data or has ended, or when ctx ends.
func awaitReadable(ctx context.Context, file *os.File) error {
	const milliseconds = 50
	watched := []unix.PollFd{{Fd: int32(file.Fd()), Events: unix.POLLIN}}
	for ctx.Err() == nil {
		ready, err := unix.Poll(watched, milliseconds)
		if ready > 0 || err != nil && !errors.Is(err, unix.EINTR) {
			return err
		}
	}
	return ctx.Err()
}
