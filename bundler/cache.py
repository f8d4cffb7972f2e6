"""List and remove what this user's bundles and builds have cached. docs/cache.md has the layout."""

import contextlib
import os
import re
import stat
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from bundle_runtime import _cache, _prune
from bundle_runtime._tree import DAY_S, IN_USE, STATE, lock, status_of
from bundler.store import cache_folder

Kind = Literal["bundle", "interpreter", "build"]
UNUSED_DAYS = _prune.UNUSED_DAYS
# BUNDLE_BUILD_CACHE may name a folder that holds other things too. Only these are ours.
BUILD_FILE = re.compile(r"store-\d+\.sqlite(-journal)?")
BUILD_FOLDER = re.compile(r"provision-\d+")
BUILD_STAMP = ".complete"


@dataclass(frozen=True)
class Entry:
    kind: Kind
    path: Path
    size: int  # on the disk
    last_use: float
    is_in_use: bool
    source: str = ""  # the bundle that made it


@dataclass(frozen=True)
class Removal:
    removed: tuple[Entry, ...]
    in_use: tuple[Entry, ...]
    failed: tuple[Entry, ...]


def entries() -> list[Entry]:
    """Everything in every cache that the present environment leads to, the most recently used first."""
    running = _prune.processes()
    found = [
        _tree_entry(cache / name, used, running) for cache in _caches() for used, name in _prune.trees_in(str(cache))
    ]
    return sorted([*found, *_build_entries()], key=lambda entry: -entry.last_use)


def prune(days: float = UNUSED_DAYS) -> Removal:
    """Remove what was not used for that long, and versions of a program that newer ones have superseded."""
    stale = {cache / name for cache in _caches() for name in _prune.stale_trees(str(cache), days)}
    oldest = time.time() - days * DAY_S
    return _remove([entry for entry in entries() if entry.path in stale or entry.last_use < oldest])


def clear() -> Removal:
    return _remove(entries())


def _caches() -> list[Path]:
    """A folder that a bundle would refuse is not this user's to empty."""
    settings = {"HOME": os.path.expanduser("~"), **os.environ}
    if settings.get("BUNDLE_CACHE"):
        settings["BUNDLE_CACHE"] = os.path.abspath(settings["BUNDLE_CACHE"])
    found = []
    for base, below in _cache.candidates(settings):
        with contextlib.suppress(_cache.Unusable):
            found.append(Path(_cache.open_cache(base, below, create=False, runs_code=False)))
    return list(dict.fromkeys(found))


def _tree_entry(path: Path, last_use: float, running: "list[_prune.Process]") -> Entry:
    is_in_use = _is_locked(path / STATE / IN_USE) or _prune.is_used_without_lock(str(path), running)
    source = os.fsdecode(next(iter(_prune.sources_of(str(path))), b""))
    kind: Kind = "interpreter" if path.name.startswith("python-") else "bundle"
    return Entry(kind, path, _size_of(path), last_use, is_in_use, source)


def _is_locked(path: Path) -> bool:
    try:
        descriptor = _cache.open_file(str(path))
    except OSError:
        return False
    try:
        return os.name == "posix" and not lock(descriptor, exclusive=True)
    finally:
        os.close(descriptor)


def _build_entries() -> Iterator[Entry]:
    root = cache_folder()
    status = status_of(os.path.realpath(root))
    if status is None or not _cache.is_own(status, forbidden=0o002):
        return
    is_in_use = _is_locked(root / IN_USE)
    for path in sorted(root.iterdir()):
        is_ours = BUILD_FOLDER.fullmatch(path.name) and _cache.is_own(path.lstat(), forbidden=0o002)
        for item in sorted(path.iterdir()) if is_ours else [path] if BUILD_FILE.fullmatch(path.name) else []:
            if used := status_of(str(item / BUILD_STAMP)) or status_of(str(item)):
                yield Entry("build", item, _size_of(item), used.st_mtime, is_in_use)


def _size_of(path: Path) -> int:
    size, pending = 0, [str(path)]
    while pending:
        with contextlib.suppress(OSError):
            status = os.lstat(place := pending.pop())
            size += status.st_blocks * 512 if hasattr(status, "st_blocks") else status.st_size
            if stat.S_ISDIR(status.st_mode):
                pending += [os.path.join(place, name) for name in os.listdir(place)]
    return size


def _remove(chosen: list[Entry]) -> Removal:
    removed, in_use, failed = [], [], []
    for entry in chosen:
        if not entry.is_in_use:
            (_remove_build_entry if entry.kind == "build" else _prune.remove_tree)(str(entry.path))
        if not os.path.lexists(entry.path):
            removed.append(entry)
        elif entry.is_in_use or _is_locked(
            cache_folder() / IN_USE if entry.kind == "build" else entry.path / STATE / IN_USE
        ):
            in_use.append(entry)
        else:
            failed.append(entry)
    return Removal(tuple(removed), tuple(in_use), tuple(failed))


def _remove_build_entry(path: str) -> None:
    with _build_lock(exclusive=True) as is_alone:
        if is_alone:
            _prune.erase(path)


@contextlib.contextmanager
def _build_lock(exclusive: bool) -> Iterator[bool]:
    with contextlib.ExitStack() as stack:
        is_held = False
        with contextlib.suppress(OSError):
            cache_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
            descriptor = _cache.open_file(str(cache_folder() / IN_USE), os.O_RDWR | os.O_CREAT)
            stack.callback(os.close, descriptor)
            deadline = time.monotonic() + (0 if exclusive else 30)
            while not (is_held := os.name != "posix" or lock(descriptor, exclusive)) and time.monotonic() < deadline:
                time.sleep(0.02)
        yield is_held


@contextlib.contextmanager
def building() -> Iterator[None]:
    """Keep `prune` and `clear` out of the build cache for as long as a build reads from it."""
    with _build_lock(exclusive=False):
        yield
