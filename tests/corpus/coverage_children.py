# /// script
# dependencies = ["coverage==7.18.0"]
# ///
"""A .pth file that starts a C tracer in child interpreters, and HTML report assets."""

import os
import pathlib
import subprocess
import sys
import tempfile

import coverage


def main():
    with tempfile.TemporaryDirectory() as folder:
        root = pathlib.Path(folder)
        (root / "job.py").write_text("x = 1\nif x > 1:\n    x = 2\n")
        (root / "rc").write_text(f"[run]\ndata_file = {root}/data\ninclude = {root}/*\n")
        environment = {**os.environ, "COVERAGE_PROCESS_START": str(root / "rc")}
        subprocess.run([sys.executable, "-c", "import job"], cwd=root, env=environment, check=True)
        measured = coverage.Coverage(config_file=str(root / "rc"))
        measured.load()
        print(
            round(measured.html_report(directory=str(root / "html"))),
            sorted(measured.get_data().lines(str(root / "job.py"))),
        )
        print(sorted({path.suffix for path in (root / "html").iterdir()}))
