"""Bundles as libraries: mount each one that a path leads into."""

from __future__ import annotations

import _imp
import os
import stat
import sys

# Mounting happens inside another import, where a first import of these could meet a second bundle halfway.
from . import _decoders, _tree  # noqa: F401
from ._archive import FILE, Archive, BundleFault, NotABundle, Table
from ._importer import SUFFIXES, BundleFinder, path_hook
from ._mount import Mount, locate, log, mounts
from ._real_files import real_file
from ._targets import targets_of
from ._watcher import BundleMetaFinder, adapt_once, add_hooks, finish_mount

TYPE_CHECKING = False
if TYPE_CHECKING:
    from pathlib import Path
    from types import ModuleType
    from typing import Any, overload

_external: Any = sys.modules["_frozen_importlib_external"]
if BundleMetaFinder.runtime_finder is None:  # the runtime is installed, and came from no bundle
    BundleMetaFinder.runtime_finder = _external.FileFinder(
        os.path.dirname(__file__), *_external._get_supported_file_loaders()
    )

_mounting: set[str] = set()
_path_files_done: set[tuple[Mount, int]] = set()  # and the list that they were run for: each engine has its own


if TYPE_CHECKING:

    @overload
    def real_path(path: str) -> str: ...
    @overload
    def real_path(path: bytes) -> bytes: ...
    @overload
    def real_path(path: os.PathLike[str]) -> Path: ...


def real_path(path: Any) -> Any:
    """Return a path that the system can open: a bundled file or folder is unpacked, and any other path is unchanged."""
    text = os.fsdecode(path)
    try:
        found = None if os.path.isfile(text) else locate(text) or _mount_for(text)
    except _Unusable as unusable:
        raise BundleFault(unusable.problem) from None
    if found is None or (found[1] and found[0].entry(found[1]) is None):
        return path
    real = real_file(*found)
    if real == text:
        return path
    if isinstance(path, (str, bytes)):
        return real if isinstance(path, str) else os.fsencode(real)
    import pathlib

    return pathlib.Path(real)


def install() -> None:
    """Make every bundle importable that is, or will be, on sys.path or in a package's __path__."""
    add_hooks()
    adapt_once()
    if library_hook not in sys.path_hooks:
        sys.path_hooks.insert(0, library_hook)
    cache = sys.path_importer_cache
    for entry, finder in list(cache.items()):
        if isinstance(finder, (BundleFinder, _Unusable)):
            finder.invalidate_caches()
        elif finder is None or type(finder).__name__ == "zipimporter":
            cache.pop(entry, None)
    for entry in list(sys.path):
        if isinstance(entry, str) and not isinstance(cache.get(entry), _Unusable):
            try:
                cache[entry] = library_hook(entry)
            except ImportError:
                pass


def library_hook(entry: str) -> Any:
    try:
        found = _mount_for(os.fsdecode(entry))
    except _Unusable as unusable:
        return unusable.serving(entry)
    if found is None:
        raise ImportError("not in a bundle", path=entry)
    finder = path_hook(os.fsdecode(entry))
    if not found[1] and not finder.mount.is_program and entry in sys.path:
        sys.path_importer_cache[entry] = finder
        _run_path_files(finder.mount, entry)
    return finder


def _run_path_files(mount: Mount, entry: str) -> None:
    """A bundle stands for a site-packages folder, and some distributions do not import without their .pth files."""
    if mount.facts["path_files"] and (mount, id(sys.path)) not in _path_files_done:
        _path_files_done.add((mount, id(sys.path)))
        from ._path_files import run_path_files

        run_path_files(mount, entry)


def forget_if_replaced(finder: BundleFinder) -> None:
    """Let the next top-level import see a library's new file. Packages that are loaded keep their own finders."""
    is_top = not finder.folder or finder.path in sys.path
    if is_top and sys.path_importer_cache.get(finder.path) is finder and _is_replaced(finder.mount):
        del sys.path_importer_cache[finder.path]


def _is_replaced(mount: Mount) -> bool:
    try:
        now, then = os.stat(mount.root), mount.archive._status
    except OSError:  # what is open goes on serving
        return False
    return not os.path.samestat(now, then) or (now.st_size, now.st_mtime_ns) != (then.st_size, then.st_mtime_ns)


def _mount_for(path: str) -> tuple[Mount, str] | None:
    """As `locate`, after mounting the bundle that the path leads into, if that is new."""
    _imp.acquire_lock()
    try:
        found = locate(path)
        root = file = _file_on(path)
        if found and not found[0].is_program and root == found[0].root and _is_replaced(found[0]):
            return locate(path) if _mount(found[0].root, found[0].root) else None
        if found and (root is None or root in found[0].aliases):  # a bundle can carry another as data
            mount, inside = found
            while inside and mount.entry(inside) is None:
                inside = inside.rpartition("/")[0]
            if not (inside and (mount.entry(inside) or "").startswith(FILE)):
                return found
            root, file = os.path.abspath(path)[: -len(found[1])] + inside.replace("/", os.sep), real_file(mount, inside)
        return locate(path) if root and file and _mount(root, file) else None
    finally:
        _imp.release_lock()


def _file_on(path: str) -> str | None:
    """The regular file that a path names or passes through."""
    try:
        path = os.path.abspath(path)
        while True:
            try:
                return path if stat.S_ISREG(os.stat(path).st_mode) else None
            except (FileNotFoundError, NotADirectoryError):
                path, name = os.path.split(path)
                if not name:
                    return None
    except (OSError, ValueError):
        return None


def _mount(root: str, file: str) -> Mount | None:
    if root in _mounting:  # its decoder is importing something
        return None
    try:
        archive = Archive(os.path.realpath(file))
    except OSError:
        return None
    except NotABundle as fault:
        with open(file, "rb") as stream:  # a bundle says so near its start, where a plain ZIP does not
            if b"\n) This bundle is damaged" in b"\n" + stream.read(1024):
                raise _Unusable(str(fault)) from None
        return None
    except BundleFault as fault:
        raise _Unusable(str(fault)) from None
    _mounting.add(root)
    try:
        mount = Mount(archive, root)
        mount.load_decoder()
    except BundleFault as fault:
        raise _Unusable(str(fault), _top_names(archive)) from None
    finally:
        _mounting.discard(root)
    # It goes before the version that it replaces, or the bundle that carries it.
    claimed = locate(root)
    mounts.insert(mounts.index(claimed[0]) if claimed else len(mounts), mount)
    finish_mount(mount)
    log(f"{root} is mounted as a library")
    return mount


def _top_names(archive: Archive) -> frozenset[str]:
    """What a bundle that cannot be mounted would have offered. This closes it."""
    try:
        items = Table(archive, targets_of(archive)[0]["root"]).items()
    except BundleFault:
        items = []
    finally:
        archive.close()
    return frozenset(name.partition(".")[0] for name, entry in items if "." not in name or name.endswith(SUFFIXES))


class _Unusable(Exception):
    """Why a bundle cannot be mounted, and then the finder of its path entry.

    To raise from the path hook would fail every import that passes the entry, the standard library's too.
    """

    def __init__(self, problem: str, names: frozenset[str] = frozenset()) -> None:
        self.problem, self._names, self._entry = problem, names, ""

    def serving(self, entry: str) -> _Unusable:
        self._entry = entry
        if not self._names:
            sys.path_importer_cache[entry] = self  # showing a warning imports modules
            import warnings

            warnings.warn(self.problem, RuntimeWarning, stacklevel=1)
        return self.with_traceback(None)

    def find_spec(self, name: str, target: ModuleType | None = None) -> None:
        if name in self._names:
            later = sys.path[sys.path.index(self._entry) + 1 :] if self._entry in sys.path else []
            if _external.PathFinder.find_spec(name, later) is None:  # there may be a build for this machine too
                raise ImportError(f"cannot import {name!r}: {self.problem}", name=name, path=self._entry)

    def invalidate_caches(self) -> None:
        sys.path_importer_cache.pop(self._entry, None)
