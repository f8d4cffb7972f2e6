# /// script
# dependencies = ["mypy==2.5.0"]
# ///
"""Hundreds of mypyc modules and a tree of type stubs beside __file__."""

import os

from mypy import api


def main():
    program = "import fractions\nx: int = fractions.Fraction(1, 2)\n"
    print(api.run(["--cache-dir", os.devnull, "--no-site-packages", "-c", program]))
