#!/bin/sh
# Copies a folder or a file from the Vagrant machine's /vagrant to the same place in this checkout.
# A file that is newer here stays, and one that is replaced goes to .replaced.
set -eu
cd "$(dirname "$0")/.."
path=${1:?name what to fetch, such as runs}
settings=$(mktemp)
trap 'rm -f "$settings"' EXIT

vagrant ssh-config --host machine > "$settings" || {
  echo "the machine is not running; start it with: vagrant up" >&2
  exit 1
}
rsync --archive --relative --protect-args --update --backup --backup-dir=".replaced/$(date +%Y%m%d-%H%M%S)" \
  --no-owner --no-group --rsh "ssh -F '$settings'" "machine:/vagrant/./$path" .
echo "Fetched $path"
