"""Choose which of a bundle's targets this interpreter is."""

from __future__ import annotations

import _imp
import os
import sys
from _frozen_importlib_external import MAGIC_NUMBER

from ._archive import Archive

ARCHITECTURE_ALIASES = {"amd64": "x86_64", "arm64": "aarch64", "i386": "i686", "x86": "i686"}
# What a target is tied to: nothing, a Python version (it has no source), or that and a platform (it has native code).
TIED_TO_PYTHON, TIED_TO_MACHINE = "python", "machine"


def architecture() -> str:
    if hasattr(os, "uname"):
        name = os.uname().machine.lower()
    else:
        name = next((name for name in ("amd64", "arm64") if name in sys.version.lower()), "x86")
    return ARCHITECTURE_ALIASES.get(name, name)


def targets_of(archive: Archive) -> list[dict[str, str]]:
    header = archive.header
    return [
        {key.partition(".")[2]: value for key, value in header.items() if key.startswith(f"{number}.")}
        for number in range(min(int(header["targets"]), len(header)))
    ]


def _version(text: str) -> tuple[int, ...]:
    return tuple(map(int, text.split(".")))


def _is_this_machine(target: dict[str, str]) -> bool:
    # The first suffix names the implementation, its version and build, and on Linux the C library.
    # Before 3.11, Pythons on musl called themselves gnu.
    suffixes = (target["suffix"], target["suffix"].replace("musl", "gnu" if sys.version_info < (3, 11) else "musl"))
    return (
        _imp.extension_suffixes()[0] in suffixes
        and target["system"] == sys.platform
        and target["architecture"] == architecture()
    )


def _can_run(target: dict[str, str]) -> bool:
    if target["tied"] == TIED_TO_PYTHON:
        return target["magic"] == MAGIC_NUMBER.hex()
    return sys.version_info[:2] >= _version(target["oldest"])


def choose_target(archive: Archive) -> dict[str, str]:
    targets = targets_of(archive)
    for target in targets:
        if _is_this_machine(target):
            return target
    if not any(target["tied"] == TIED_TO_MACHINE for target in targets):
        # Dependencies differ by markers. An older Python's are the more likely to include all that this one needs.
        def distance(target: dict[str, str]) -> tuple[bool, bool, int]:
            gap = sys.version_info[1] - _version(target["python"])[1]
            return gap < 0, target["system"] != sys.platform, abs(gap)

        usable = [target for target in targets if _can_run(target)]
        if usable:
            return min(usable, key=distance)
    wanted = " or ".join(dict.fromkeys(target["runs_on"] for target in targets))
    ours = "Python {}.{}{}".format(*sys.version_info[:2], getattr(sys, "abiflags", ""))
    raise archive.fault(
        f"{archive.path} needs {wanted}, and this is {ours} on {sys.platform}-{architecture()}\n"
        "  Run it with that Python, or build it again with --python-version or --platform for this one."
    )
