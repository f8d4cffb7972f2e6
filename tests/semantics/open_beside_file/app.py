"""Plain file calls, and a child process, on paths made from __file__."""

import subprocess

from site_files import ROOT


def main():
    print(sorted(path.name for path in (ROOT / "pages").glob("*.html")), (ROOT / "pages" / "a.html").read_text())
    print(subprocess.run(["cat", ROOT / "pages" / "b.html"], capture_output=True).stdout)
