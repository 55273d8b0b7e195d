//go:build !unix

package folder

// Lock does nothing on a system without flock.
func Lock(string) (unlock func(), err error) { return func() {}, nil }

func chownToSudoUser(...string) {}
