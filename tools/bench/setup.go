//go:build linux

package main

import (
	_ "embed"
	"fmt"
	"log"
	"net/netip"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/topology"
)

const hosts, perCluster = 200, 4

var (
	//go:embed ip-batch.sh
	ipBatch string
	//go:embed mininet-up.py
	mininetUp string
)

func (b *bench) setup() {
	if os.Geteuid() != 0 {
		fmt.Println("| Set-up against `ip -batch` and Mininet | not run: needs root | | |")
		return
	}
	versus := func(what, baseline, debianPackage string, target float64, ours func() float64, theirs ...string) {
		var own, other []float64
		for range 3 {
			settle()
			seconds, err := private(theirs...)
			if err != nil {
				log.Print(err)
				fmt.Printf("| %s | not run: needs Debian's %s | | |\n", what, debianPackage)
				return
			}
			settle()
			other, own = append(other, seconds), append(own, ours())
		}
		ratio := median(own...) / median(other...)
		b.row(what, fmt.Sprintf("≤ %g", target), ratio <= target, "%.2f s, %.2f of %s's %.2f s",
			median(own...), ratio, baseline, median(other...))
	}
	versus("Network for 200 devices", "`ip -batch`", "iproute2", 0.5, buildNetwork, "bash", "-c", ipBatch,
		"ip-batch", strconv.Itoa(hosts), strconv.Itoa(perCluster))
	versus("200 devices started and ready", "Mininet", "mininet and bridge-utils", 0.2, func() float64 {
		return b.time(fmt.Sprint("run stadium --frames 1 --set clusters=", hosts/perCluster)).summary.Timing.SetupSeconds
	}, "/usr/bin/python3", "-c", mininetUp, strconv.Itoa(hosts))
}

// private runs a baseline, which prints its own time, in namespaces that end with it.
func private(command ...string) (float64, error) {
	c := exec.Command("unshare", append([]string{"--net", "--pid", "--mount-proc", "--kill-child"}, command...)...)
	c.Stderr = os.Stderr
	out, err := c.Output()
	if err != nil {
		return 0, err
	}
	return strconv.ParseFloat(strings.TrimSpace(string(out)), 64)
}

// buildNetwork times the topology alone.
func buildNetwork() float64 {
	began := time.Now()
	network := must(topology.Open(topology.Config{BackEnd: topology.Netem, MTU: 1600}))
	defer func() { must(0, network.Close()) }()
	address := func(subnet, host, bits int) netip.Prefix {
		return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(subnet), byte(host >> 8), byte(host)}), bits)
	}
	monitor, broadcast := address(2, 0xfffe, 16), address(2, 0xffff, 16).Addr()
	server := must(network.AddHost("server"))
	must(server.AddLink(topology.LinkConfig{Address: address(0, 1, 32), Routes: []netip.Prefix{address(1, 0, 16)}}))
	var bridge *topology.Segment
	for n := range hosts {
		if n%perCluster == 0 {
			bridge = must(network.AddBridge())
			must(server.AddLink(topology.LinkConfig{Address: monitor, Neighbours: []netip.Addr{broadcast}, Segment: bridge}))
		}
		host := must(network.AddHost(fmt.Sprint(n)))
		must(host.AddLink(topology.LinkConfig{Address: address(1, n+1, 32), Routes: []netip.Prefix{address(0, 1, 32)}}))
		must(host.AddLink(topology.LinkConfig{
			Address: address(2, n+1, 16), Neighbours: []netip.Addr{monitor.Addr(), broadcast}, Segment: bridge,
		}))
	}
	return time.Since(began).Seconds()
}
