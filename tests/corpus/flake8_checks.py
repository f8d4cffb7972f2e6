# /// script
# dependencies = ["flake8==7.5.0", "flake8-bugbear==26.12.17"]
# ///
"""Checks that exist only as entry points, run in a pool of processes."""

import pathlib
import tempfile

from flake8.main.cli import main as flake8


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name in ("a.py", "b.py"):
            pathlib.Path(folder, name).write_text("import os\ndef f(x=[]):\n    return x\n")
        print(flake8(["--isolated", "--jobs=2", "--format=%(row)d %(code)s", folder]))
