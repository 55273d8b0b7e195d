#!/usr/bin/env bash
# Builds the static archives and Debian packages in dist/. `make dist` gives it the
# version and the linker flags.
set -euo pipefail
cd "$(dirname "$0")/.."
version=$1 ldflags=$2
umask 022
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
rm -rf dist
mkdir dist

for arch in amd64 arm64; do
  name=d2dlab_${version}_linux_$arch
  mkdir "$work/$name"
  CGO_ENABLED=0 GOOS=linux GOARCH=$arch go build -ldflags "-s -w $ldflags" -o "$work/$name/d2dlab" ./cmd/d2dlab
  cp -r README.md CONTRIBUTING.md docs scenarios/scenario.schema.json "$work/$name/"
  CGO_ENABLED=0 GOOS=linux GOARCH=$arch scripts/notices.sh > "$work/$name/THIRD-PARTY-NOTICES"
  tar -C "$work" --owner=0 --group=0 --sort=name -czf "dist/$name.tar.gz" "$name"

  if ! command -v dpkg-deb >/dev/null; then
    echo "there is no dpkg-deb, so no .deb for $arch: install dpkg" >&2
    continue
  fi
  root=$work/deb-$arch
  mkdir -p "$root"/{DEBIAN,usr/bin,usr/share/{doc,bash-completion/completions,zsh/vendor-completions,fish/vendor_completions.d}}
  mv "$work/$name/d2dlab" "$root/usr/bin/"
  mv "$work/$name" "$root/usr/share/doc/d2dlab"
  ln -s THIRD-PARTY-NOTICES "$root/usr/share/doc/d2dlab/copyright"
  bin/d2dlab completion bash > "$root/usr/share/bash-completion/completions/d2dlab"
  bin/d2dlab completion zsh > "$root/usr/share/zsh/vendor-completions/_d2dlab"
  bin/d2dlab completion fish > "$root/usr/share/fish/vendor_completions.d/d2dlab.fish"
  cat > "$root/DEBIAN/control" <<CONTROL
Package: d2dlab
Version: $version
Architecture: $arch
Maintainer: d2dlab maintainers
Installed-Size: $(du -sk "$root/usr" | cut -f1)
Section: net
Priority: optional
Suggests: tshark
Description: testbed for live streaming over device-to-device networks
 Emulates devices in network namespaces, captures their packets, and measures
 delivery ratio, base-station savings and incentive transfers.
CONTROL
  dpkg-deb --root-owner-group -Zgzip --build "$root" "dist/d2dlab_${version}_$arch.deb"
done
(cd dist && sha256sum -- * > "$work/SHA256SUMS")
mv "$work/SHA256SUMS" dist/
