#!/bin/sh
# Readies a Debian 13 machine for `make run` and `make test`. Run it as root, with
# the user who will work there and the checkout's path.
set -eu
user=$1 checkout=$2

apt-get update
DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends ca-certificates gcc git golang-go libc6-dev make tshark

printf '%s\n' veth bridge sch_netem sch_prio cls_u32 > /etc/modules-load.d/d2dlab.conf
xargs modprobe -a < /etc/modules-load.d/d2dlab.conf

# Debian's Go fetches the release that go.mod asks for.
su - "$user" -c "go env -w GOTOOLCHAIN=auto && cd '$checkout' && go mod download && make build && bin/d2dlab doctor"
