"""Teach the few modules that go to the file system, where they could ask a loader, about bundles."""

from __future__ import annotations

import sys

from ._archive import FILE, NO_SOURCE
from ._importer import BundleFinder
from ._loaders import BundleLoader
from ._mount import announce, locate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _frozen_importlib import ModuleSpec
    from collections.abc import Sequence
    from types import ModuleType
    from typing import Any


def _linecache(module: Any) -> None:
    """Given a file name and no module, as by warnings and pdb, it would find no lines."""
    plain = module.updatecache

    def updatecache(filename: str, module_globals: Any = None) -> Any:
        found = locate(filename) if isinstance(filename, str) and not filename.startswith("<") else None
        entry = found and found[0].entry(found[1])
        if not (found and entry and entry[0] == FILE):
            return plain(filename, module_globals)
        import io
        from importlib.util import decode_source

        try:
            text = "" if NO_SOURCE in entry.partition(";")[0] else decode_source(found[0].read(found[1]))
        except (SyntaxError, UnicodeDecodeError):
            return []
        lines = io.StringIO(text if not text or text.endswith("\n") else f"{text}\n").readlines()
        module.cache[filename] = len(text), None, lines, filename
        return lines

    module.updatecache = updatecache


def _threading(module: Any) -> None:
    """Its hook is written in C, which opens source files by name."""
    plain = module.excepthook

    def excepthook(report: Any) -> None:
        from ._tracebacks import print_in_thread

        print_in_thread(report, plain)

    if type(plain) is type(len):
        module.excepthook = module.__excepthook__ = excepthook


def _importlib_abc(module: Any) -> None:
    for name in ("FileLoader", "SourceLoader"):
        getattr(module, name).register(BundleLoader)
    module.PathEntryFinder.register(BundleFinder)


def _importlib_common(module: Any) -> None:
    """On Python 3.9, importlib.resources.files() does not ask the loader."""
    if sys.version_info < (3, 10):
        plain = module.from_package

        def from_package(package: ModuleType) -> Any:
            loader = package.__spec__ and package.__spec__.loader
            return loader.get_resource_reader().files() if isinstance(loader, BundleLoader) else plain(package)

        module.from_package = from_package


def _spawn(module: Any) -> None:
    """It reads sys.executable when it is imported, which many programs do that never start a process."""
    plain, default = module.get_executable, module.get_executable()

    def get_executable() -> Any:
        if plain() is default:
            executable = sys.executable
            children = sys.modules.get(f"{__package__}._children")
            if children and children.refusal:  # a pool whose workers cannot start would start new ones for ever
                raise announce(children.refusal)
            module.set_executable(executable)
        return plain()

    module.get_executable = get_executable


def _pkg_resources(module: Any) -> None:
    from ._pkg_resources import register

    register(module)


ADAPTERS = {
    "importlib._common": _importlib_common,
    "importlib.abc": _importlib_abc,
    "linecache": _linecache,
    "multiprocessing.spawn": _spawn,
    "pkg_resources": _pkg_resources,
    "threading": _threading,
}


def adapt_imported() -> None:
    for name, adapt in ADAPTERS.items():
        if name in sys.modules:
            adapt(sys.modules[name])


class _AdaptingLoader:
    """Stands in for a module's loader until the module runs, and then steps aside."""

    def __init__(self, spec: ModuleSpec) -> None:
        self._spec = spec
        self._loader: Any = spec.loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        module.__loader__ = self._spec.loader = self._loader
        self._loader.exec_module(module)
        ADAPTERS[self._spec.name](module)


_AdaptingLoader.exec_module.__code__ = _AdaptingLoader.exec_module.__code__.replace(
    co_filename="<frozen importlib._bootstrap_external>"
)
_asking: set[str] = set()  # finders run under the import lock, and some ask all the others in turn, as this one does


def adapting_spec(name: str, path: Sequence[str] | None, target: ModuleType | None) -> ModuleSpec | None:
    if name in _asking:
        return None
    _asking.add(name)
    try:
        for finder in sys.meta_path:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None:
                if hasattr(spec.loader, "exec_module"):
                    spec.loader = _AdaptingLoader(spec)  # type: ignore[assignment]
                return spec
        return None
    finally:
        _asking.discard(name)
