//go:build linux

package main

import (
	_ "embed"
	"fmt"
	"log"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/topology"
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
		b.row(what, fmt.Sprintf("≤ %g", target), ratio <= target, "%.2f s, %.2f of %s's %.2f s", median(own...), ratio, baseline, median(other...))
	}
	versus("Network for 200 devices", "`ip -batch`", "iproute2", 0.5, buildNetwork, "bash", "-c", ipBatch, "ip-batch", strconv.Itoa(hosts), strconv.Itoa(perCluster))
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

// buildNetwork times the topology alone. A socket holds each namespace, in place of a process.
func buildNetwork() float64 {
	began := time.Now()
	network := must(topology.Open())
	defer network.Close()
	err := network.Build(topology.Config{Clusters: hosts / perCluster, MTU: 1600})
	for h := topology.Host(1); h <= hosts && err == nil; h++ {
		var socket int
		err = network.AddHost(h, func() (err error) {
			socket, err = topology.Listen(1)
			return err
		})
		if err == nil {
			defer unix.Close(socket)
			err = network.Attach(h, topology.Cluster((h-1)/perCluster+1))
		}
	}
	return must(time.Since(began).Seconds(), err)
}
