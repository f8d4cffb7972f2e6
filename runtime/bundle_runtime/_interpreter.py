"""BUNDLE_INTERPRETER=1: the bundle acts as `python`, with its modules importable."""

from __future__ import annotations

import os
import sys

from ._children import make_environment
from ._mount import Mount


def act_as_python(mount: Mount, is_requested: bool) -> None:
    if not is_requested:
        sys.exit(
            f"error: {mount.root} is a library, and has no entry to run\n"
            "  Set BUNDLE_INTERPRETER=1 to use it as Python, or put it on sys.path and call bundle_runtime.install()."
        )
    python = make_environment(mount)
    os.execv(python, [python, *sys.argv[1:]])
