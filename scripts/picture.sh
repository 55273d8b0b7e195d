#!/usr/bin/env bash
# Takes the README's picture of a report.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
bin/d2dlab sim android --frames 400 --set 'churn.events=[{frame: 150, kill: 3}, {frame: 300, join: 1}]' --out "$work/run" > /dev/null
sed 's|</style>|section:first-child, h2 { display: none; }&|' "$work/run/report.html" > "$work/page.html"
chromium --headless --no-sandbox --hide-scrollbars --host-resolver-rules='MAP * ~NOTFOUND' --window-size=1000,1075 --screenshot=docs/report.png "file://$work/page.html" 2> /dev/null
