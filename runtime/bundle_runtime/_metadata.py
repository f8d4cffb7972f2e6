"""importlib.metadata, and its backport, for bundled distributions."""

from __future__ import annotations

import re
import sys

from ._archive import FOLDER
from ._importer import path_hook
from ._mount import locate
from ._resources import BundlePath

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any


def _normalise(name: str) -> str:
    return re.sub(r"[-_.]+", "_", name).lower()


def metadata_folders(entry: str) -> Iterator[BundlePath]:
    """The .dist-info and .egg-info folders of a path entry. Those in real folders are left to the usual finder."""
    found = locate(entry)
    if found and found[0].is_virtual(entry):
        finder = path_hook(entry)
        folder = finder.mount.folder(finder.folder)
        for name, record in folder.items() if folder and finder.is_active else ():
            if record[0] == FOLDER and name.endswith((".dist-info", ".egg-info")):
                yield BundlePath(finder.mount, finder.folder) / name


def find_distributions(context: Any) -> Iterator[Any]:
    # The backport cannot work with the standard library's objects, so each gets its own kind.
    module = sys.modules.get(type(context).__module__.partition(".")[0])
    if not hasattr(module, "PathDistribution"):
        import importlib.metadata as module
    wanted = getattr(context, "name", None)
    for entry in getattr(context, "path", sys.path):
        for folder in metadata_folders(str(entry)):
            name = re.split(r"-(?=\d)", folder.name.rpartition(".")[0])[0]
            if not wanted or _normalise(name) == _normalise(wanted):
                yield module.PathDistribution(folder)  # type: ignore[union-attr]
