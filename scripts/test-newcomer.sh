#!/usr/bin/env bash
# Runs the README's two commands as a newcomer would: as an ordinary user, in a copy
# of the checkout, with no module yet fetched. Run it as root, with an empty folder
# for that user's home. It leaves the caches there, in modules and cache.
set -euo pipefail
cd "$(dirname "$0")/.."
user=65534
home=${1:?name an empty folder}
mkdir "$home/d2dlab"
git ls-files -z | xargs -0 cp --parents -t "$home/d2dlab"
chown -R "$user:$user" "$home"
cd "$home/d2dlab"
# Tests named AsRoot would only skip, and so would those named Virtual, since a newcomer has no private kernel.
setpriv --reuid "$user" --regid "$user" --clear-groups \
  env -u XDG_CONFIG_HOME -u XDG_CACHE_HOME -u D2DLAB_KERNEL HOME="$home" GOPATH="$home/go" GOMODCACHE="$home/modules" GOCACHE="$home/cache" \
  GOPROXY="$(go env GOPROXY)" GOFLAGS='-skip=AsRoot|Virtual' make run test
