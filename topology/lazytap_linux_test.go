package topology

import (
	"errors"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
)

func TestALazyTapSeesAllFramesButWakesOnlyForThoseThatNobodyElseCarries(t *testing.T) {
	const sent = 50
	server := netip.MustParsePrefix("10.0.0.2/32")
	for name, c := range map[string]struct {
		routed, wakes bool
		add           func(*Network) (*Segment, error)
	}{
		"no router":             {routed: true, wakes: true},
		"no bridge":             {wakes: true},
		"a router":              {routed: true, add: (*Network).AddRouter},
		"a bridge":              {add: (*Network).AddBridge},
		"a router, but not its": {wakes: true, add: (*Network).AddRouter},
		"a bridge, but not its": {routed: true, wakes: true, add: (*Network).AddBridge},
	} {
		t.Run(name, func(t *testing.T) {
			network, err := Open(Config{BackEnd: Netem})
			if errors.Is(err, ErrUnavailable) {
				testkit.Skip(t, err.Error())
			}
			require.NoError(t, err)
			defer func() { assert.NoError(t, network.Close()) }()
			if c.add != nil {
				_, err = c.add(network)
				require.NoError(t, err)
			}
			config := LinkConfig{Address: netip.MustParsePrefix("10.0.0.1/24"), Neighbours: []netip.Addr{server.Addr()}}
			if c.routed {
				config = LinkConfig{Address: netip.MustParsePrefix("10.0.0.1/32"), Routes: []netip.Prefix{server}}
			}
			host, err := network.AddHost("host")
			require.NoError(t, err)
			_, err = host.AddLink(config)
			require.NoError(t, err)
			tap, err := network.OpenLazyTap(0)
			require.NoError(t, err)
			defer tap.Close()
			require.NoError(t, host.Do(func() error {
				socket, err := net.Dial("udp4", "10.0.0.2:9")
				for i := 0; i < sent && err == nil; i++ {
					_, err = socket.Write([]byte("hello"))
				}
				return errors.Join(err, socket.Close())
			}))
			seen, alarms := 0, 0
			require.Eventually(t, func() bool {
				return tap.Drain(func(Frame) error { seen++; return nil }) == nil && seen == sent
			}, 20*time.Second, 10*time.Millisecond)
			require.NoError(t, tap.alarm.Drain(func(Frame) error { alarms++; return nil }))
			// One in 256 sets it off by chance.
			assert.Equal(t, c.wakes, alarms > sent/2, "%d alarms", alarms)
		})
	}
}
