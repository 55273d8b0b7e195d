#!/bin/sh
# Prints the version of this checkout, in a form that dpkg sorts in the order of the
# commits: the last tag such as v1.2.0, and for a later commit its time and hash.
# A shallow clone knows the time of its commit, but could not count them.
commit=$(TZ=UTC git log -1 --date=format-local:%Y%m%d%H%M%S --format=%cd.g%h 2>/dev/null)
if [ -z "$commit" ]; then
  echo 0.0.0
elif ! tag=$(git describe --tags --abbrev=0 --match 'v[0-9]*' 2>/dev/null); then
  echo "0.0.$commit"
else
  # A tilde puts a release candidate before its release.
  version=$(echo "${tag#v}" | tr - '~')
  [ "$(git rev-parse "$tag^{commit}")" = "$(git rev-parse HEAD)" ] || version=$version+$commit
  echo "$version"
fi
