#!/usr/bin/env bash
# Builds d2dlab's network for $1 hosts in clusters of $2 with `ip -batch`, and prints
# the seconds taken. It leaves out the sysctls, the offload settings and the wait
# for carriers, all in its own favour. Run it in private network and mount namespaces.
set -eu
mount -t tmpfs tmpfs /run
cd /run
queues='mtu 1600 numtxqueues 1 numrxqueues 1'
veth() { echo "link add $1 up $queues type veth peer name $2 $queues netns $3"; }
end() { printf 'address add %s dev %s\nlink set %s up\n' "$2" "$1" "$1"; }
neighbour() { echo "neighbour add $2 lladdr $3 dev $1 nud permanent"; }

{ echo 'netns add server'; veth uplink uplink server; } > core
{ end uplink 10.0.0.1/24; neighbour uplink 10.0.0.2 02:00:00:00:00:01; echo 'route add 10.1.0.0/16 via 10.0.0.2'; } > server
for ((c = 1; c <= $1 / $2; c++)); do
  { echo "link add bridge-$c up type bridge mcast_snooping 0"; veth "cluster-$c" "cluster-$c" server; echo "link set cluster-$c master bridge-$c"; } >> core
  { end "cluster-$c" 10.2.255.254/16; neighbour "cluster-$c" 10.2.255.255 ff:ff:ff:ff:ff:ff; } >> server
done
for ((h = 1; h <= $1; h++)); do
  { echo "netns add host-$h"; veth "b2d-$h" b2d "host-$h"; veth "d2d-$h" d2d "host-$h"; echo "link set d2d-$h master bridge-$(((h - 1) / $2 + 1))"; } >> core
  { end b2d "10.1.0.$h/32"; end d2d "10.2.0.$h/16"; neighbour d2d 10.2.255.254 02:00:00:00:00:02; neighbour d2d 10.2.255.255 ff:ff:ff:ff:ff:ff; } > "host-$h"
done

TIMEFORMAT=%R
{ time {
  ip -batch core
  for space in server host-*; do ip -netns "$space" -batch "$space"; done
}; } 2>&1
