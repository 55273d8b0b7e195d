#!/bin/sh
# Readies a Fedora, Debian or Ubuntu machine for `make run` and `make test`. Run it
# as root, with the user who will work there and the checkout's path.
set -eu
user=$1 checkout=$2

if command -v dnf >/dev/null; then
  dnf install -y diffutils findutils gcc git golang make util-linux wireshark-cli xz
  dnf install -y "kernel-modules-extra-$(uname -r)" || true
else
  apt-get update
  DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends ca-certificates gcc git golang-go kmod libc6-dev make tshark xz-utils
  apt-get install -y "linux-modules-extra-$(uname -r)" 2>/dev/null || true
fi

# Without netem the relay takes over, and `d2dlab doctor` says so. Modules are loaded
# by name at each boot, since Fedora keeps netem from loading by itself.
mkdir -p /etc/systemd/system
cat > /etc/systemd/system/d2dlab-modules.service <<UNIT
[Service]
Type=oneshot
ExecStart=-/sbin/modprobe -a veth bridge sch_netem sch_prio cls_u32
[Install]
WantedBy=multi-user.target
UNIT
systemctl enable --now d2dlab-modules.service || true

# Ubuntu keeps user namespaces from ordinary users.
if [ -e /proc/sys/kernel/apparmor_restrict_unprivileged_userns ]; then
  echo kernel.apparmor_restrict_unprivileged_userns=0 > /etc/sysctl.d/60-d2dlab.conf
  sysctl -p /etc/sysctl.d/60-d2dlab.conf
fi

# Most systems' own Go is too old. Some distributions turn the checksum database off, which verifies the download.
GOSUMDB=sum.golang.org sh "$checkout/scripts/get-go.sh" "$checkout/go.mod" /usr/local/lib/d2dlab-go
if [ -d /usr/local/lib/d2dlab-go ]; then
  ln -sf /usr/local/lib/d2dlab-go/bin/go /usr/local/lib/d2dlab-go/bin/gofmt /usr/local/bin/
fi

su - "$user" -c "cd '$checkout' && go mod download && make build && bin/d2dlab doctor"
