//go:build linux

// Package network shows a test of any program across a lossy link. Copy it into your own module.
package network

import (
	"bytes"
	"errors"
	"io"
	"net"
	"net/netip"
	"os/exec"
	"regexp"
	"strconv"
	"testing"

	"github.com/d2dlab/d2dlab/topology"
)

func TestMain(m *testing.M) {
	topology.Rootless()
	m.Run()
}

func check(t *testing.T, err error) {
	t.Helper()
	if errors.Is(err, topology.ErrUnavailable) || errors.Is(err, exec.ErrNotFound) {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
}

// lossyPair is two hosts, of which the second loses a fifth of what is sent to it.
func lossyPair(t *testing.T) (near, far *topology.Host) {
	t.Helper()
	network, err := topology.Open(topology.Config{})
	check(t, err)
	t.Cleanup(func() { check(t, network.Close()) })
	bridge, err := network.AddBridge()
	check(t, err)
	add := func(name, address, neighbour string, loss float64) *topology.Host {
		host, err := network.AddHost(name)
		check(t, err)
		_, err = host.AddLink(topology.LinkConfig{
			Address: netip.MustParsePrefix(address), Neighbours: []netip.Addr{netip.MustParseAddr(neighbour)},
			Segment: bridge, Impairment: topology.Impairment{Loss: loss},
		})
		check(t, err)
		return host
	}
	return add("near", "10.0.0.1/24", "10.0.0.2", 0), add("far", "10.0.0.2/24", "10.0.0.1", 0.2)
}

func TestPingLosesAFifth(t *testing.T) {
	near, _ := lossyPair(t)
	out, err := near.Run("ping", "-q", "-c", "300", "-i", "0.005", "-W", "1", "10.0.0.2")
	check(t, err)
	received, _ := strconv.Atoi(regexp.MustCompile(`(\d+) received`).FindStringSubmatch(out)[1])
	if t.Log(out); received < 210 || received > 270 {
		t.Error("about 240 of 300 should come back")
	}
}

func TestTCPGetsEverythingThrough(t *testing.T) {
	near, far := lossyPair(t)
	var listener net.Listener
	var sender net.Conn
	check(t, far.Do(func() (err error) { listener, err = net.Listen("tcp4", ":80"); return err }))
	defer listener.Close()
	check(t, near.Do(func() (err error) { sender, err = net.Dial("tcp4", "10.0.0.2:80"); return err }))
	sent := bytes.Repeat([]byte("d2dlab"), 10_000)
	go func() {
		defer sender.Close()
		_, _ = sender.Write(sent) // A failure shows at the other end.
	}()
	receiver, err := listener.Accept()
	check(t, err)
	defer receiver.Close()
	got, err := io.ReadAll(receiver)
	if check(t, err); !bytes.Equal(got, sent) {
		t.Errorf("got %d of %d bytes", len(got), len(sent))
	}
}
