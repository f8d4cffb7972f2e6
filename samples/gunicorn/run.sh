#!/bin/sh
# Build the application and its server into the folder $1 (default: a temporary one), and serve on the port $2.
set -eu
out=$(realpath "${1:-$(mktemp -d)}")
cd "$(dirname "$0")"
bundle build -q --library --include greeter --with gunicorn --with markupsafe -o "$out/site.pyz"
cd "$out"
BUNDLE_INTERPRETER=1 exec ./site.pyz -m gunicorn --workers 2 --bind "127.0.0.1:${2:-8000}" greeter:application
