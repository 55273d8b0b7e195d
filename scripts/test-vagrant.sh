#!/usr/bin/env bash
# Does what the manual says of the Vagrant machine: up, run, fetch the report, reload and destroy. The machine is a Debian 12
# box under software emulation, in which d2dlab is built from nothing, so this takes about half an hour.
#
# Run it as root on Debian 12. libvirt runs in namespaces of its own, so the real machine's network and its libvirt are not touched.
set -euo pipefail
cd "$(dirname "$0")/.."
step() { printf '\n== %s (at %d s)\n' "$*" "$SECONDS"; "$@"; }
in_machine() { vagrant ssh --no-tty --command "cd /vagrant && $1"; }

prepare() {
  for tool in vagrant libvirtd qemu-system-x86_64 qemu-img mmdebstrap rsync dnsmasq iptables ip ssh; do
    if ! command -v "$tool" > /dev/null || [ "$(id -u)" != 0 ]; then
      echo "test-vagrant needs root, and: apt-get install vagrant vagrant-libvirt libvirt-daemon-system qemu-system-x86" \
        "qemu-utils mmdebstrap rsync dnsmasq-base iptables iproute2 openssh-client" >&2
      exit 1
    fi
  done
  work=$(mktemp -d)
  trap 'rm -rf --one-file-system "$work"' EXIT
  mkdir "$work/box" "$work/d2dlab"
  git ls-files -z | xargs -0 cp --parents -t "$work/d2dlab"
  step unshare --mount scripts/make-box.sh "$work/box"
  unshare --net --mount --pid --fork --kill-child --mount-proc "$work/d2dlab/scripts/test-vagrant.sh" "$work"
  echo "== done in $SECONDS s"
}

start_libvirt() {
  mount -t sysfs sysfs /sys
  mount -t tmpfs tmpfs /run
  for dir in /etc/libvirt /var/lib/libvirt /var/log/libvirt /var/cache/libvirt; do
    mkdir -p "$work/private$dir"
    mount --bind "$work/private$dir" "$dir"
  done
  mount --bind /dev/null /etc/resolv.conf
  ip link set lo up
  printf '%s\n' 'user = "root"' 'group = "root"' 'security_driver = "none"' 'namespaces = []' 'cgroup_controllers = []' \
    'stdio_handler = "file"' > /etc/libvirt/qemu.conf
  mkdir /var/lib/libvirt/images
  libvirtd --daemon
}

try_the_manual() {
  export D2DLAB_BOX=$work/box/debian.box VAGRANT_HOME=$work/home VAGRANT_CHECKPOINT_DISABLE=1
  step vagrant up --provider libvirt
  # Debian 12's netem takes no seed, and yet the default run must repeat.
  step in_machine 'make run && bin/d2dlab run --out result && bin/d2dlab diff runs/* result'
  step make fetch
  step make fetch FROM=result/report.html
  grep -q 'delivery ratio' runs/*/report.html
  grep -q 'delivery ratio' result/report.html

  in_machine 'echo "frames: 10" > mine.yaml && echo "edited there" >> README.md && echo "edited there" >> CONTRIBUTING.md'
  echo 'frames: 20' > from-here.yaml
  # The two clocks may differ by a moment.
  echo 'edited here' >> CONTRIBUTING.md && touch -d '1 minute' CONTRIBUTING.md
  step vagrant rsync
  step vagrant reload
  step in_machine 'bin/d2dlab run mine.yaml && bin/d2dlab run from-here.yaml && test -s result/summary.json &&
    grep "edited there" README.md .replaced/*/CONTRIBUTING.md -l | wc -l | grep -x 2 && grep "edited here" CONTRIBUTING.md'
  step vagrant destroy --force
}

if [ $# = 0 ]; then
  prepare
else
  work=$1
  start_libvirt
  try_the_manual
fi
