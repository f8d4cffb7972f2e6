"""The entry on sys.meta_path, for what a path hook cannot do."""

from __future__ import annotations

import sys

from ._importer import BundleFinder, path_hook
from ._mount import Mount, locate, mounts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _frozen_importlib import ModuleSpec
    from collections.abc import Iterable, Sequence
    from types import ModuleType
    from typing import Any

# Modules that look at the file system where they could ask a loader. _adapters.py teaches each, once it is imported.
ADAPTED = frozenset(
    ["importlib._common", "importlib.abc", "linecache", "multiprocessing.spawn", "pkg_resources", "threading"]
)
BACKPORT_READERS = "importlib_resources.readers"  # _resources.py teaches this one


class BundleMetaFinder:
    """Serves importlib.metadata, and sees the modules in ADAPTED being imported.

    It also finds the runtime's own modules, which have to load whatever the program has done to its path hooks.
    """

    runtime_finder: Any = None

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None = None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name.startswith("bundle_runtime."):
            return BundleMetaFinder.runtime_finder.find_spec(name)  # type: ignore[no-any-return]
        if name == BACKPORT_READERS:
            from ._resources import expect_backport

            expect_backport()
        elif name not in ADAPTED:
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

    if sys.version_info < (3, 12):

        @staticmethod
        def find_module(name: str, path: Sequence[str] | None = None) -> None:
            """Old code calls this on every entry of sys.meta_path."""


def _namespace_reader(loader: Any, name: str) -> Any:
    from ._resources import namespace_reader

    return namespace_reader(loader._path) or _plain_namespace_reader(loader, name)


_external: Any = sys.modules["_frozen_importlib_external"]
_plain_namespace_reader: Any = getattr(_external._NamespaceLoader, "get_resource_reader", None)


def add_mount(mount: Mount) -> None:
    """Mount the bundle that this runtime came from, and install the hooks."""
    mounts.append(mount)
    BundleMetaFinder.runtime_finder = BundleFinder(mount, __package__, mount.virtual(__package__))
    add_hooks()
    # zipimport has claimed the bundle's own path already.
    for entry, finder in list(sys.path_importer_cache.items()):
        if not isinstance(finder, BundleFinder) and isinstance(entry, str) and locate(entry):
            del sys.path_importer_cache[entry]


def add_hooks() -> None:
    if path_hook not in sys.path_hooks:
        sys.path_hooks.insert(0, path_hook)
    if BundleMetaFinder not in sys.meta_path:
        sys.meta_path.insert(0, BundleMetaFinder)


def finish_mount(mount: Mount) -> None:
    """The steps that may import more of the runtime, which has to be importable by now."""
    if mount.facts["codec"] not in mount.archive.decoders:
        mount.load_decoder()
    adapt_once()
    if mount.facts["absent"]:
        from ._absent import explain_absences

        explain_absences()


_is_adapted = False


def adapt_once() -> None:
    """Teach the modules that were imported before the hooks were there to see it."""
    global _is_adapted
    if _is_adapted:
        return
    _is_adapted = True
    if _plain_namespace_reader:
        _external._NamespaceLoader.get_resource_reader = _namespace_reader
    if not ADAPTED.isdisjoint(sys.modules):
        from ._adapters import adapt_imported

        adapt_imported()
    if BACKPORT_READERS in sys.modules:
        from ._resources import teach_backport

        teach_backport(sys.modules[BACKPORT_READERS])
