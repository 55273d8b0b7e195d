#!/usr/bin/env bash
# Runs the main job outside the checkout from each thing that `make dist` built, and
# after `go install` of the last commit from a local git URL. Run it as root on amd64.
set -euo pipefail
cd "$(dirname "$0")/.."
checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export CGO_ENABLED=0

digest() { "$@" --frames 50 --set b2d.link=relay --json | grep '"digest"'; }
want=$(digest "$checkout/bin/d2dlab" sim)
same() { [ "$(digest "$@")" = "$want" ] && echo "same digest from: $*"; }

for archive in "$checkout"/dist/*.tar.gz; do tar -xzf "$archive"; done
same ./*_amd64/d2dlab run
same qemu-aarch64 ./*_arm64/d2dlab sim

# dpkg installs into a root of its own, which leaves the machine's packages alone.
mkdir -p root/var/lib/dpkg
dpkg --root="$work/root" --log=/dev/null --install "$checkout"/dist/*_amd64.deb
same root/usr/bin/d2dlab run
for module in $(go version -m root/usr/bin/d2dlab | awk '$1 == "dep" { print $2 }'); do
  grep -qF "======== $module " root/usr/share/doc/d2dlab/copyright || { echo "no notice for $module" >&2; exit 1; }
done

git clone --quiet --bare "$checkout" d2dlab.git
GOBIN=$work/installed GOPRIVATE=github.com/d2dlab GIT_CONFIG_COUNT=1 \
  GIT_CONFIG_KEY_0="url.file://$work/d2dlab.git.insteadOf" GIT_CONFIG_VALUE_0=https://github.com/d2dlab/d2dlab \
  go install "github.com/d2dlab/d2dlab/cmd/d2dlab@$(git -C d2dlab.git rev-parse HEAD)"
same installed/d2dlab run
