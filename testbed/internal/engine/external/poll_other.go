//go:build !linux

package external

import "os"

func pollBriefly(*os.File) {}
