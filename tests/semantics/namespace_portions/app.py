"""A PEP 420 package with one portion in the application and one added at run time."""

import pathlib
import sys
import tempfile

import acme.core


def main():
    with tempfile.TemporaryDirectory() as folder:
        pathlib.Path(folder, "acme").mkdir()
        pathlib.Path(folder, "acme", "extra.py").write_text("NAME = 'extra'\n")
        sys.path.append(folder)
        from acme import extra
    print(acme.core.NAME, extra.NAME, len(acme.__path__), getattr(acme, "__file__", None))
