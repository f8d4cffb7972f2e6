"""The entry on sys.meta_path, for what a path hook cannot do."""

from __future__ import annotations

import sys

from ._importer import BundleFinder, path_hook
from ._mount import Mount, mounts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _frozen_importlib import ModuleSpec
    from collections.abc import Iterable, Sequence
    from types import ModuleType
    from typing import Any

# Modules that look at the file system where they could ask a loader. _adapters.py teaches each, once it is imported.
ADAPTED = frozenset(["importlib._common", "importlib.abc", "linecache", "pkg_resources", "threading"])


class BundleMetaFinder:
    """Finds no module itself. It serves importlib.metadata, and sees the modules in ADAPTED being imported."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None = None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in ADAPTED:
            return None
        from ._adapters import adapting_spec

        return adapting_spec(name, path, target)

    @staticmethod
    def find_distributions(context: Any = None) -> Iterable[Any]:
        from ._metadata import find_distributions

        return find_distributions(context)

    @staticmethod
    def invalidate_caches() -> None:
        """It caches nothing."""


def _namespace_reader(loader: Any, name: str) -> Any:
    from ._resources import namespace_reader

    return namespace_reader(loader._path) or _plain_namespace_reader(loader, name)


_external: Any = sys.modules["_frozen_importlib_external"]
_plain_namespace_reader: Any = getattr(_external._NamespaceLoader, "get_resource_reader", None)


def add_mount(mount: Mount) -> None:
    """Make a bundle's paths importable. The first call installs the hooks."""
    is_first = not mounts
    mounts.append(mount)
    if is_first:
        sys.path_hooks.insert(0, path_hook)
        sys.meta_path.insert(0, BundleMetaFinder)
        if _plain_namespace_reader:
            _external._NamespaceLoader.get_resource_reader = _namespace_reader
    # zipimport has claimed the bundle's own path already.
    for entry, finder in list(sys.path_importer_cache.items()):
        if not isinstance(finder, BundleFinder) and isinstance(entry, str) and mount.relative(entry) is not None:
            del sys.path_importer_cache[entry]


def finish_mount(mount: Mount) -> None:
    """The steps that may import more of the runtime, which has to be importable by now."""
    mount.load_decoder()
    if mount is mounts[0] and not ADAPTED.isdisjoint(sys.modules):
        from ._adapters import adapt_imported

        adapt_imported()
    if mount.facts["absent"]:
        from ._absent import explain_absences

        explain_absences()
