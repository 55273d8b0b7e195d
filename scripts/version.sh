#!/bin/sh
# Prints the version of this checkout: its tag if it has one, or else a number that grows with each commit.
if tag=$(git describe --tags --exact-match 2>/dev/null); then
  echo "${tag#v}"
elif commits=$(git rev-list --count HEAD 2>/dev/null); then
  echo "0.0.$commits+g$(git rev-parse --short HEAD)"
else
  echo 0.0.0
fi
