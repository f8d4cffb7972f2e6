#!/bin/sh
# Build a host and two plug-ins into the folder $1 (default: a temporary one), and run them.
set -eu
out=$(realpath "${1:-$(mktemp -d)}")
cd "$(dirname "$0")"
bundle build -q host:main -o "$out/host.pyz"
bundle build -q --library --path old --include plugin --with packaging==21.3 -o "$out/old.pyz"
bundle build -q --library --path new --include plugin --with packaging==24.2 -o "$out/new.pyz"
"$out/host.pyz" "$out/old.pyz" "$out/new.pyz"
