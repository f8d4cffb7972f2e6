"""A bundle's folder in the cache: which of its files are there, and whole.

A tree has the layout of a virtual environment, and fills as packages are imported. A file counts as unpacked
when it has its size and the tree's time stamp. That one test serves the first run, a run after a crash,
and the repair of what a cleaner has deleted, so there is no marker that could lie.
"""

from __future__ import annotations

import _imp
import os
import sys
import time
import zlib

from . import _cache
from ._archive import ABOVE, FOLDER, PREFIX, Table, open_descriptor, span_size
from ._mount import Mount, log
from ._targets import TIED_TO_MACHINE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

STATE = ".bundle"  # the folder for the tree's own files
IN_USE = "in-use"  # each program holds a shared lock on this file, whose time is the tree's stamp
LAST_USE_STEP_S = 3600
ATTEMPTS = 3


def lock(descriptor: int, exclusive: bool) -> bool:
    """Try to lock a file. Where there are no locks, a shared one is granted and an exclusive one is not."""
    try:
        import fcntl

        fcntl.flock(descriptor, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (ImportError, OSError):
        return not exclusive
    return True


class Tree:
    def __init__(self, mount: Mount) -> None:
        self.mount = mount
        self.path = self.site = ""
        self.sites: tuple[str, ...] = ()  # the site folder of each tree that this process has used
        self.stamp = 0
        self._units = Table(mount.archive, mount.facts["units"])
        self._ready: set[str] = set()
        self._rejected: dict[str, str] = {}  # caches that failed, and why
        self._cache = ""
        self._user = _cache.user_id()
        interpreter = f"{sys.base_prefix} {sys.version} {sys.implementation.cache_tag}"
        tag = zlib.crc32(interpreter.encode("utf-8", "surrogateescape"))
        self.name = f"{mount.archive.header['name']}-{mount.archive.header['id']}-{tag:08x}"

    def path_of(self, inside: str) -> str:
        top, _, rest = inside.partition("/")
        base = self.site
        if top in (PREFIX, ABOVE):
            base, inside = self.path if top == PREFIX else os.path.dirname(base), rest
        return base + os.sep + inside.replace("/", os.sep) if inside else base

    def for_import(self, unit: str, inside: str) -> str:
        """Return the real path of a module in a unit that is unpacked as a whole."""
        if unit in self._ready:
            path = self.path_of(inside)
            if os.path.exists(path):
                return path
        # Finders run under the global import lock. Unpacking imports modules, and would wait for any thread
        # that is halfway into one of them, which in turn waits for that lock.
        try:
            _imp.release_lock()
        except RuntimeError:
            return self._unpack_unit(unit, inside)
        try:
            return self._unpack_unit(unit, inside)
        finally:
            _imp.acquire_lock()

    def _unpack_unit(self, unit: str, inside: str) -> str:
        if unit in self._ready:
            self.repair()
        else:
            self.ensure(unit)
        return self.path_of(inside)

    def ensure(self, inside: str) -> str:
        """Unpack a file or folder with all that it needs, and return its real path."""
        if inside not in self._ready or not os.path.exists(self.path_of(inside)):
            needs = (self._units.get(inside) or "").partition(";")[2]
            wanted = [need for need in needs.split("//") if need and need not in self._ready]
            self.complete([inside, *wanted])
        return self.path_of(inside)

    def repair(self) -> bool:
        """Check again everything that this process has used, and say whether any of it had to be restored."""
        return self.complete(list(self._ready))

    def complete(self, units: list[str]) -> bool:
        def unpack_missing() -> bool:
            missing = [file for unit in units for file in self.missing(unit)]
            if missing:
                from ._unpack import unpack

                unpack(self, missing)
            self._ready.update(units)
            return bool(missing)

        return self.work(unpack_missing)

    def work(self, action: Callable[[], bool]) -> bool:
        """Do something in the tree. If its cache fails, move on to the next."""
        attempts = 0
        while True:
            try:
                if not self._is_open():
                    self._open(create=True)
                return action()
            except OSError as error:
                attempts += 1
                # A cleaner may be at work beside us, which is worth another try. A full disk is not.
                if not isinstance(error, FileNotFoundError) or attempts == ATTEMPTS:
                    self._rejected[self._cache] = error.strerror or str(error)
                    self.path, attempts = "", 0

    def adopt(self, path: str) -> None:
        """A child uses the tree that its interpreter was started from, whatever its environment says."""
        self._cache = os.path.dirname(path)
        try:
            self._enter(path, create=True)
        except (OSError, _cache.Unusable) as error:
            log(f"cannot use {path}: {error}")

    def exists(self) -> bool:
        """Whether an earlier run has made the tree. It writes nothing."""
        try:
            return self._is_open() or self._open(create=False)
        except OSError:
            return False

    def _is_open(self) -> bool:
        if not self.path or self._user != _cache.user_id():  # a daemon may have dropped its privileges
            return False
        try:
            return os.path.samestat(os.lstat(os.path.join(self.path, STATE, IN_USE)), self._lock_status)
        except OSError:
            return False

    def _open(self, create: bool) -> bool:
        self._user = _cache.user_id()
        for base, below in _cache.candidates():
            self._cache = os.path.join(base, below)
            if self._cache not in self._rejected:
                try:
                    cache = _cache.open_cache(base, below, create, self.mount.facts["tied"] == TIED_TO_MACHINE)
                    self._enter(os.path.join(cache, self.name), create)
                    return True
                except _cache.Unusable as reason:
                    if create:
                        self._rejected[self._cache] = str(reason)
                        log(f"cannot use {self._cache}: {reason}")
            if not create:  # only the first choice is worth a look
                return False
        reasons = "; ".join(f"{path}: {reason}" for path, reason in list(self._rejected.items())[:3])
        self._rejected.clear()
        raise self.mount.archive.fault(
            f"{self.mount.root} has to unpack some files, and found nowhere to put them ({reasons})\n"
            "  Set BUNDLE_CACHE to a folder of your own that has room and is not mounted noexec."
        )

    def _enter(self, path: str, create: bool) -> None:
        in_use = os.path.join(path, STATE, IN_USE)
        is_new = create and not os.path.lexists(in_use)
        if is_new:
            _cache.make_folder(path)
        _cache.check_private(path)
        if is_new:
            _cache.make_folder(os.path.dirname(in_use))
        descriptor = open_descriptor(in_use, os.O_RDONLY | (os.O_CREAT if is_new else 0))
        try:
            # Pruning holds the exclusive lock only while it renames the tree away.
            for _ in range(200):
                if lock(descriptor, exclusive=False):
                    break
                time.sleep(0.005)
            self._lock_status = os.fstat(descriptor)
            if not os.path.samestat(self._lock_status, os.lstat(in_use)):
                raise FileNotFoundError(in_use)
        except BaseException:
            os.close(descriptor)
            raise
        self.mount.descriptors.add(descriptor)
        self.stamp = int(self._lock_status.st_mtime)
        self.path, self.site = path, _cache.site_below(path)
        if self.site not in self.sites:
            self.sites += (self.site,)
            self.mount.aliases.append(self.site)
        self._ready, earlier = set(), list(self._ready)
        log(f"cache: {path}")
        self._note_use(is_new)
        if earlier:
            self.complete(earlier)

    def _note_use(self, is_new: bool) -> None:
        if is_new:
            from ._prune import prune_for

            prune_for(self)
        elif time.time() - os.lstat(self.path).st_mtime > LAST_USE_STEP_S:
            try:
                os.utime(self.path)
            except OSError:  # a read-only cache serves what it has
                pass

    def missing(self, unit: str) -> Iterator[str]:
        """Yield the files of a unit that are absent, cut short or changed."""
        record = self._units.get(unit)
        if record:
            fields = self.mount.archive.read(record.partition(";")[0]).decode("utf-8", "surrogateescape").split("\0")
            files = zip(fields[::2], map(int, fields[1::2]))
        else:
            files = self._files_below(unit)  # type: ignore[assignment]
        base, stamp, lstat = self.path_of(unit), self.stamp, os.lstat
        for below, size in files:
            try:
                status = lstat(base + below)
                if status.st_size == size and status.st_mtime == stamp:
                    continue
            except OSError:
                pass
            yield unit + below

    def _files_below(self, inside: str, below: str = "") -> Iterator[tuple[str, int]]:
        folder = self.mount.folder((inside + below).lstrip("/"))
        if folder is None:
            yield below, span_size(self.mount.file_entry(inside)[1])
            return
        for name, entry in folder.items():
            # The tree is also an environment, whose interpreter would run a .pth file a second time.
            if not inside + below and name.endswith((".pth", PREFIX, ABOVE)):
                continue
            if entry[0] == FOLDER:
                yield from self._files_below(inside, f"{below}/{name}")
            else:
                yield f"{below}/{name}", span_size(entry.split(";")[1])
