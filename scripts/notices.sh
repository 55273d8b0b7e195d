#!/usr/bin/env bash
# Prints the licences of all that is linked into the program, for GOOS and GOARCH as set.
set -euo pipefail
cd "$(dirname "$0")/.."

notice() {
  local files
  mapfile -t files < <(find "$2/" -maxdepth 1 -type f -regextype egrep -iregex '.*/(licen[sc]e|copying|notice|patents)[^/]*' | sort)
  # FreeType keeps the texts that its LICENSE names in a folder, as Gonum does for code that it took in.
  mapfile -t -O "${#files[@]}" files < <(find "$2/licenses" "$2/THIRD_PARTY_LICENSES" -type f 2>/dev/null | sort)
  [ "${#files[@]}" -gt 0 ] || { echo "$1 has no licence file in $2" >&2; exit 1; }
  for file in "${files[@]}"; do
    printf '\n======== %s: %s\n\n' "$1" "${file#"$2/"}"
    cat "$file"
  done
}

echo "d2dlab includes the following software and fonts."
go=$(go env GOROOT)
# Distributions move Go's licence out of its root. That of golang.org/x is the same text.
[ -e "$go/LICENSE" ] || go=$(go list -m -f '{{.Dir}}' golang.org/x/sys)
notice "The Go runtime and standard library" "$go"
go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}} {{.Dir}}{{end}}{{end}}' ./cmd/d2dlab | sort -u |
  while read -r path version dir; do notice "$path $version" "$dir"; done
