#!/bin/sh
# Run a job on two local executors whose Python has nothing installed. Needs Java 17 or later.
# Everything goes in the folder $1 (default: a temporary one); PySpark takes about 500 MB of it.
set -eu
mkdir -p "${1:-.}"
out=$(realpath "${1:-$(mktemp -d)}")
cd "$(dirname "$0")"
if ! "$out/driver/bin/python" -c "import pyspark" 2>/dev/null; then
    python -m uv venv --quiet --no-project --python "$(command -v python)" "$out/driver"
    python -m uv pip install --quiet --python "$out/driver/bin/python" "pyspark>=4,<5"
fi
# Spark insists that the driver and the workers have one version of Python.
base=$("$out/driver/bin/python" -c "import sys; print(sys._base_executable)")
bundle build -q --library --include tasks --with xxhash --python "$base" --shebang "$base -S" -o "$out/job.pyz"
cp driver.py "$out"
cd "$out"
SPARK_LOCAL_HOSTNAME=localhost SPARK_SCALA_VERSION=2.13 exec driver/bin/python driver.py job.pyz
