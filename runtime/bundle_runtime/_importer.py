"""The path hook, and the finder that it makes for each path entry inside a bundle."""

from __future__ import annotations

import os
import sys
from _frozen_importlib import ModuleSpec
from _frozen_importlib_external import FileFinder

from ._archive import FILE, FOLDER, OWN, UNPACKED
from ._loaders import BundleLoader, NativeLoader, UnpackedLoader
from ._mount import EXTENSION_SUFFIXES, Mount, locate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from types import ModuleType
    from typing import Any

# In FileFinder's order: an extension beats a source file of the same name.
SUFFIXES = (*EXTENSION_SUFFIXES, ".py", ".pyc")


def path_hook(entry: str) -> BundleFinder:
    found = locate(entry) if isinstance(entry, str) else None
    if found is None:
        raise ImportError("not in a bundle", path=entry)
    mount, folder = found
    if mount.folder(folder) is None and not mount.is_virtual(entry):
        raise ImportError("made in the cache by the program itself", path=entry)
    return BundleFinder(mount, folder, entry)


class BundleFinder:
    """Finds the modules of one folder in a bundle, whether they run in place or are unpacked."""

    def __init__(self, mount: Mount, folder: str, path: str) -> None:
        self.path = path
        self.mount = mount
        self.folder = folder
        self._table = mount.folder(folder)
        self._prefix = f"{folder}/" if folder else ""
        self.unit = unit_of(mount, folder)
        self._disk_finder: Any = None

    def __repr__(self) -> str:
        return f"BundleFinder({self.path!r})"

    @property
    def is_repeat(self) -> bool:
        """Whether this is a second name on sys.path for the bundle's root, which must not list anything twice."""
        root = self.mount.root
        return not self.folder and self.path != root and root in sys.path and self.path in sys.path

    def find_spec(self, fullname: str, target: ModuleType | None = None) -> ModuleSpec | None:
        if self._table is None:
            return None
        tail = fullname.rpartition(".")[2]
        page = self._table.page(tail)
        path = self._prefix + tail
        folder_entry = page.get(tail, FILE)
        inside = self.mount.folder(path) if folder_entry[0] == FOLDER else None
        unit = self.unit or (path if inside and UNPACKED in folder_entry.partition(";")[0] else None)
        if inside:
            initials = inside.page("__init__")
            for suffix in SUFFIXES:
                entry = initials.get("__init__" + suffix)
                if entry and entry[0] == FILE:
                    return self._spec(fullname, f"{path}/__init__{suffix}", entry, unit, tail != "__init__")
        for suffix in SUFFIXES:
            entry = page.get(tail + suffix)
            if entry and entry[0] == FILE:
                return self._spec(fullname, path + suffix, entry, self.unit, False)
        if inside and not self.is_repeat:
            spec = ModuleSpec(fullname, None)
            portion = self.mount.tree.for_import(unit, path) if unit else self.mount.virtual(path)
            spec.submodule_search_locations = self._locations(path, portion)
            return spec
        return self.on_disk().find_spec(fullname, target) if self.unit else None

    def _spec(self, name: str, path: str, entry: str, unit: str | None, is_package: bool) -> ModuleSpec | None:
        fields = entry.split(";")
        if self.path == self.mount.front and OWN not in fields[0] and self.is_repeat:
            return None
        unit = unit or (path if UNPACKED in fields[0] else None)
        is_native = not path.endswith((".py", ".pyc"))
        loader: Any
        if unit or is_native:
            origin = self.mount.tree.for_import(unit or path, path)
            loader = (NativeLoader if is_native else UnpackedLoader)(name, origin)
        else:
            origin = self.mount.virtual(path)
            loader = BundleLoader(name, origin)
        spec = ModuleSpec(name, loader, origin=origin)
        spec.has_location = True
        if is_package:
            spec.submodule_search_locations = self._locations(path.rpartition("/")[0], os.path.dirname(origin))
        loader.bind(self.mount, path, fields)
        return spec

    def _locations(self, folder: str, entry: str) -> list[str]:
        if not self.mount.is_program:  # a library may be replaced, and a package stays with the version it came from
            sys.path_importer_cache[entry] = BundleFinder(self.mount, folder, entry)
        return [entry]

    def on_disk(self) -> Any:
        """An unpacked package may write modules of its own beside the ones that it came with."""
        if self._disk_finder is None:
            import _frozen_importlib_external as external

            loaders = external._get_supported_file_loaders()  # type: ignore[attr-defined]
            self._disk_finder = FileFinder(self.mount.tree.path_of(self.folder), *loaders)
        return self._disk_finder

    def invalidate_caches(self) -> None:
        """An open archive never changes, but an unpacked folder can, and so can the file at a library's path."""
        self._disk_finder = None
        if not self.mount.is_program:
            from ._library import forget_if_replaced

            forget_if_replaced(self)

    def iter_modules(self, prefix: str = "") -> Iterator[tuple[str, bool]]:
        """Serve pkgutil."""
        from ._listing import modules_of

        return modules_of(self, prefix)

    def list_modules(self) -> list[str]:
        """The names of the modules and packages in this folder."""
        return [name for name, _ in self.iter_modules()]

    def list_files(self) -> list[str]:
        """The paths of all the files below this folder, as a loader's `get_data` takes them."""
        from ._listing import files_below

        return files_below(self.mount, self.folder, os.path.abspath(self.path))

    if sys.version_info < (3, 12):  # these only call find_spec
        find_loader, find_module = vars(FileFinder)["find_loader"], vars(FileFinder)["find_module"]


def unit_of(mount: Mount, path: str) -> str | None:
    """The outermost folder or file on the way to a path that is unpacked as a whole."""
    above = ""
    for name in path.split("/") if path else ():
        above = f"{above}/{name}" if above else name
        if UNPACKED in (mount.entry(above) or "").partition(";")[0]:
            return above
    return None
