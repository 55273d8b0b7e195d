#!/bin/sh
# Puts the Go that a go.mod asks for in a new folder, unless the go on the PATH is recent enough.
# Any go can fetch and verify a later one as a module, even one too old to switch to it by itself.
set -eu
gomod=$1 destination=$2

wanted=$(sed -n 's/^go \([0-9][0-9.]*\).*/\1/p' "$gomod")
cd /
export GOTOOLCHAIN=local GOFLAGS=-modcacherw GO111MODULE=on
present=$(go version | sed 's/^go version go\([0-9][0-9.]*\).*/\1/')
if printf '%s\n' "$wanted" "$present" | sort -C -V; then
  exit 0
fi

GOMODCACHE=$(mktemp -d)
export GOMODCACHE
trap 'rm -rf "$GOMODCACHE"' EXIT
module=golang.org/toolchain@v0.0.1-go$wanted.$(go env GOHOSTOS)-$(go env GOHOSTARCH)
go mod download "$module"

# A module cannot mark its programs as such, or hold other modules' go.mod files under that name.
fetched=$GOMODCACHE/$module
chmod -R u+w,a+rX "$fetched"
chmod -R a+x "$fetched/bin" "$fetched/pkg/tool"
find "$fetched" -name _go.mod -execdir cp _go.mod go.mod ';'
rm -rf "$destination"
mv "$fetched" "$destination"
