// Command d2dlab emulates and measures live streaming over device-to-device
// networks. `d2dlab help` lists its commands. The tests here run the built program.
package main

import "github.com/d2dlab/d2dlab/testbed/cli"

func main() { cli.Main() }
