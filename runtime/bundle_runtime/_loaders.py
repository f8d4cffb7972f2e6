"""The loaders of bundled modules."""

from __future__ import annotations

import _imp
import marshal
import os
import sys
from _frozen_importlib import _call_with_frames_removed  # type: ignore[attr-defined]
from _frozen_importlib_external import (
    ExtensionFileLoader,
    FileLoader,
    SourceFileLoader,
    SourcelessFileLoader,
    SourceLoader,
)

from . import _collector
from ._archive import NO_SOURCE, USES_PREFIX
from ._mount import Mount, load, locate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _frozen_importlib import ModuleSpec
    from types import CodeType, ModuleType
    from typing import Any

    from ._importer import BundleFinder


class BundleLoader(FileLoader, SourceLoader):
    """Loads a module that runs in place.

    It is no SourceFileLoader, because tools that see one swap it for their own, which opens `path`.
    """

    # In slots, so that loaders still compare, copy and pickle by name and path alone.
    __slots__ = ("_binding",)

    def bind(self, mount: Mount, inside: str, fields: list[str]) -> None:
        self._binding = mount, inside, fields

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.name, self.path)

    def _bound(self) -> tuple[Mount, str, list[str]]:
        """Tools also make loaders themselves, as `type(loader)(name, path)`."""
        try:
            return self._binding
        except AttributeError:
            found = locate(self.path)
        if found is None or found[0].entry(found[1]) is None:
            raise ImportError(f"{self.path} is not in a bundle", name=self.name, path=self.path)
        return *found, found[0].file_entry(found[1])

    def prepare(self) -> None:
        """Set up what the module expects to find."""
        mount, _, fields = self._bound()
        if USES_PREFIX in fields[0]:
            from ._prefix import enter_prefix

            enter_prefix(mount)

    def exec_module(self, module: ModuleType) -> None:
        self.prepare()
        _call_with_frames_removed(exec, self.get_code(module.__name__), module.__dict__)
        _collector.promote()

    def get_code(self, fullname: str) -> CodeType:
        path = self.get_filename(fullname)
        mount, inside, (flags, content, bytecode, *_) = self._bound()
        if bytecode and mount.has_bytecode and (not sys.flags.optimize or NO_SOURCE in flags):
            code: CodeType = marshal.loads(mount.archive.read(bytecode))
        elif path.endswith(".pyc"):
            return SourcelessFileLoader.get_code(self, fullname)  # type: ignore[arg-type, return-value]
        elif mount.uses_cache() and not inside.startswith(__package__):
            code = load("._compiled").remembered(mount, inside, self)
        else:
            code = self.source_to_code(mount.archive.read(content), path)
        _imp._fix_co_filename(code, path)  # type: ignore[attr-defined]
        return code

    def get_source(self, fullname: str) -> str | None:
        if self.get_filename(fullname).endswith(".pyc") or NO_SOURCE in self._bound()[2][0]:
            return None
        return super().get_source(fullname)

    def get_data(self, path: str) -> bytes:
        path = os.fsdecode(path)
        # Another version may have been mounted at the same path since.
        own = self._binding[0] if hasattr(self, "_binding") else None
        inside = own and own.relative(os.path.normpath(path))
        found = (own, inside) if own and inside else locate(path)
        if found and (found[0].is_virtual(path) or not os.path.exists(path)):
            return found[0].read(found[1])
        with open(path, "rb") as file:
            return file.read()

    def get_resource_reader(self, name: str | None = None) -> Any:
        self.get_filename(name)
        from ._resources import reader_for

        mount, inside, _ = self._bound()
        return reader_for(mount, inside.rpartition("/")[0], os.path.dirname(self.path))

    def _finder(self) -> BundleFinder:
        from ._importer import BundleFinder

        mount, inside, _ = self._bound()
        return BundleFinder(mount, inside.rpartition("/")[0], os.path.dirname(self.path))

    def list_modules(self) -> list[str]:
        """The modules in this package, or beside this module."""
        return self._finder().list_modules()

    def list_files(self) -> list[str]:
        """The files in this package, or beside this module, as `get_data` takes them."""
        return self._finder().list_files()


class UnpackedLoader(BundleLoader, SourceFileLoader):  # type: ignore[misc]
    """Loads a module whose file is real. Its bytecode still comes from the archive."""


class NativeLoader(ExtensionFileLoader):
    __slots__ = ("_mount",)

    def bind(self, mount: Mount, inside: str, fields: list[str]) -> None:
        self._mount = mount

    def __reduce__(self) -> tuple[Any, ...]:
        return ExtensionFileLoader, (self.name, self.path)

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        try:
            return super().create_module(spec)
        except ImportError:
            # A library that it needs may have left the cache since the package was first imported.
            if not (hasattr(self, "_mount") and self._mount.tree.repair()):
                raise
        return super().create_module(spec)


# Tracebacks, `warnings.warn(stacklevel=...)` and logging skip the frames of the import system by this file name.
for _method in (BundleLoader.exec_module, BundleLoader.get_code, NativeLoader.create_module):
    _method.__code__ = _method.__code__.replace(co_filename="<frozen importlib._bootstrap_external>")


def run_bytecode(namespace: dict[str, Any]) -> None:
    """The stand-in for a source file that --no-source left out calls this, when a tool runs it by its path."""
    name, path = namespace["__name__"], sys._getframe(1).f_code.co_filename
    exec(BundleLoader(name, path).get_code(name), namespace)
