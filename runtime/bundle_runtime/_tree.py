"""A bundle's folder in the cache: which of its files are there, and whole.

A tree has the layout of a virtual environment, and fills as packages are imported. A file counts as unpacked
when it has its size and the tree's time stamp. _audit.py tests that, mends what fails, and leaves a seal: the sum
of the change times that it saw. No program can set those, so while the sum holds there is nothing to test.
"""

from __future__ import annotations

import _imp
import os
import stat
import sys
import time
import zlib

from ._archive import ABOVE, PREFIX, Table, pass_on
from ._mount import Mount, allocate_lock, load, log
from ._targets import TIED_TO_MACHINE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator

    from . import _cache
else:
    _cache = load("._cache")

STATE = ".bundle"  # the folder for the tree's own files
IN_USE = "in-use"  # each program holds a shared lock on this file, whose time is the tree's stamp
LAST_USE_STEP_S = 3600
DAY_S = 86400
ATTEMPTS = 5


def lock(descriptor: int, exclusive: bool) -> bool:
    """Try to lock a file. Where there are no locks, a shared one is granted and an exclusive one is not."""
    try:
        fcntl = load("fcntl")
        fcntl.flock(descriptor, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except ImportError:
        return not exclusive
    except OSError as error:
        pass_on(error)
        return not exclusive
    return True


def pause(seconds: float) -> None:
    """gevent's time.sleep would run other tasks in the middle of an import."""
    timer = allocate_lock()
    timer.acquire()
    timer.acquire(timeout=seconds)


def status_of(path: str) -> os.stat_result | None:
    try:
        return os.lstat(path)
    except OSError as error:
        pass_on(error)
        return None


def fingerprint(statuses: Iterable[os.stat_result]) -> bytes:
    return b"%d" % sum([status.st_ctime_ns + status.st_size for status in statuses])


class Tree:
    def __init__(self, mount: Mount) -> None:
        self.mount = mount
        self.path = self.site = ""
        self.sites: tuple[str, ...] = ()  # the site folder of each tree that this process has used
        self.stamp = 0
        self.origin = b""  # tells this tree from an earlier one at its path, and from a copy
        self.units = Table(mount.archive, mount.facts["units"])
        self._used: set[str] = set()
        self._ready: set[str] = set()  # those of them that were found whole in this tree
        self._rejected: dict[str, str] = {}  # caches that failed, and why
        self._cache = self._adopted = ""
        self._held: tuple[int, os.stat_result, int] | None = None  # the lock's descriptor and status, and the user
        interpreter = f"{sys.base_prefix} {sys.version} {sys.implementation.cache_tag}"
        tag = zlib.crc32(interpreter.encode("utf-8", "surrogateescape"))
        self.name = f"{mount.archive.header['name']}-{mount.archive.header['id']}-{tag:08x}"

    def path_of(self, inside: str) -> str:
        top, _, rest = inside.partition("/")
        base = self.site
        if top in (PREFIX, ABOVE):
            base, inside = self.path if top == PREFIX else os.path.dirname(base), rest
        if not inside.isascii():  # the same bytes under every locale
            inside = os.fsdecode(inside.encode("utf-8", "surrogateescape"))
        return base + os.sep + inside.replace("/", os.sep) if inside else base

    def _is_there(self, inside: str) -> bool:
        status = status_of(self.path_of(inside))
        return status is not None and (status.st_mtime == self.stamp or stat.S_ISDIR(status.st_mode))

    def for_import(self, unit: str, inside: str) -> str:
        """Return the real path of a module in a unit that is unpacked as a whole."""
        if unit in self._ready and self._is_there(inside):
            return self.path_of(inside)
        # Finders run under the global import lock, for which every other import, and every fork, would wait.
        is_locked = True
        try:
            try:
                _imp.release_lock()
            except RuntimeError:
                is_locked = False
            path = self.ensure(unit, inside)
        finally:
            if is_locked:
                _imp.acquire_lock()
        # Tools work out a module's name by matching its __file__ to an entry of sys.path.
        if self.mount.is_program and self.site not in sys.path and self.mount.root in sys.path:
            sys.path.insert(sys.path.index(self.mount.root) + 1, self.site)
        return path

    def ensure(self, unit: str, inside: str | None = None) -> str:
        """Unpack a file or folder with all that it needs, and return its real path, or that of `inside` it."""
        inside = unit if inside is None else inside
        if unit not in self._ready:
            needs = (self.units.get(unit) or "").partition(";")[2].split("//")
            self.work(lambda: self._complete([unit, *(need for need in needs if need and need not in self._ready)]))
        if not self._is_there(inside):
            self.repair()
        return self.path_of(inside)

    def repair(self) -> bool:
        """Check again everything that this process has used, and say whether any of it had to be restored."""
        held = self._held
        return self.work(lambda: self._complete(list(self._used), trusts_seals=False)) or self._held is not held

    def _complete(self, units: list[str], trusts_seals: bool = True) -> bool:
        ready = self._ready
        doubted = [unit for unit in units if not (trusts_seals and self._is_sealed(unit))]
        restored = bool(doubted and load("._audit").restore(self, doubted))
        self._used.update(units)
        ready.update(units)
        return restored

    def has(self, unit: str) -> bool:
        """Whether an earlier run has unpacked a unit. It unpacks nothing, and makes no cache."""
        try:
            return (self.is_open() or self._open(create=False)) and (
                self._is_sealed(unit) or load("._audit").is_whole(self, unit)
            )
        except OSError as error:
            pass_on(error)
            return False

    def seal_path(self, unit: str) -> str:
        return os.path.join(self.path, STATE, f"seal-{zlib.crc32(unit.encode('utf-8', 'surrogateescape')):08x}")

    def read_seal(self, unit: str) -> list[bytes]:
        """The tree's origin, the unit's path, the time, the newest change, the fingerprint, and what it is of."""
        try:
            descriptor = _cache.open_file(self.seal_path(unit))
            try:
                return os.read(descriptor, os.fstat(descriptor).st_size).split(b"\0")
            finally:
                os.close(descriptor)
        except OSError as error:
            pass_on(error)
            return []

    def _is_sealed(self, unit: str) -> bool:
        folder, seal, lstat = self.path_of(unit), self.read_seal(unit), os.lstat
        base = os.fsencode(folder)
        if len(seal) < 6 or seal[:2] != [self.origin, base] or not seal[2].isdigit():
            return False
        # What a power cut loses changes no time, so a seal lasts only until the machine is restarted.
        if not 0 <= time.time() - int(seal[2]) < min(DAY_S, time.monotonic()):
            return False
        try:
            while len(folder := os.path.dirname(folder)) > len(self.path):
                if not _cache.is_own(lstat(folder)):
                    return False
            return fingerprint(map(lstat, map(base.__add__, seal[5:]))) == seal[4]
        except OSError as error:
            pass_on(error)
            return False

    def work(self, action: Callable[[], bool]) -> bool:
        """Do something in the tree. If its cache fails, move on to the next."""
        attempts = 0
        while True:
            cache = self._cache if self.is_open() else ""
            try:
                if not cache:
                    self._open(create=True)
                    cache = self._cache
                self._complete(list(self._used - self._ready))
                return action()
            except OSError as error:
                pass_on(error)
                attempts += 1
                # A cleaner, or another first run, may be at work beside us: that is worth another try.
                if attempts == ATTEMPTS or not isinstance(error, (FileNotFoundError, PermissionError)):
                    self._reject(cache or self._cache, error.strerror)
                    self._held, attempts = None, 0

    def _reject(self, cache: str, reason: object) -> None:
        self._rejected[cache] = str(reason)
        log(f"cannot use {cache}: {reason}")

    def adopt(self, path: str) -> None:
        """A child uses the tree that its interpreter was started from, whatever its environment says."""
        self._adopted, self.name = os.path.split(path)
        try:
            self._open(create=True)
        except OSError as error:  # it may never need a file, and if it does, it tries again
            log(f"cannot use {path}: {error}")

    def is_open(self) -> bool:
        """Whether the tree is still ours. A daemon may have closed the lock or dropped its privileges."""
        held = self._held
        if held is None or held[2] != _cache.user_id():
            return False
        try:
            statuses = os.lstat(os.path.join(self.path, STATE, IN_USE)), os.fstat(held[0])
        except OSError as error:
            pass_on(error)
            return False
        return all(os.path.samestat(status, held[1]) for status in statuses)

    def _candidates(self) -> Iterator[tuple[str, str, bool]]:
        """Even a bundle without native code may hold a script to run, so a noexec folder is its last resort."""
        for runs_code in (True,) if self.mount.facts["tied"] == TIED_TO_MACHINE else (True, False):
            if self._adopted:
                yield os.sep, self._adopted, False
            for base, below in _cache.candidates():
                yield base, below, runs_code

    def _open(self, create: bool) -> bool:
        reasons = {}
        for base, below, runs_code in self._candidates():
            cache = self._cache = os.path.join(base, below)
            if cache in self._rejected:
                reasons[cache] = self._rejected[cache]
                continue
            try:
                self._enter(os.path.join(_cache.open_cache(base, below, create, runs_code), self.name), create)
                return True
            except _cache.NotMade:
                break
            except _cache.Unusable as reason:
                reasons[cache] = str(reason)
                log(f"cannot use {cache}: {reason}")
        if not create:
            return False
        self._rejected.clear()
        private = f"v{_cache.LAYOUT}-{_cache.user_id()}"  # the spare names in a shared folder add nothing
        tried = "".join(f"\n    {path}: {why}" for path, why in reasons.items() if path.endswith(private))
        raise self.mount.archive.fault(
            f"{self.mount.root} has to unpack some files, and found nowhere to put them{tried}\n"
            "  Set BUNDLE_CACHE to a folder of your own that has room and is not mounted noexec."
        )

    def _enter(self, path: str, create: bool) -> None:
        in_use = os.path.join(path, STATE, IN_USE)
        is_new = create and not status_of(in_use)
        for folder in (path, os.path.dirname(in_use)):
            if is_new:
                _cache.make_folder(folder)
            _cache.check_private(folder)
        descriptor = _cache.open_file(in_use, os.O_RDONLY | (os.O_CREAT if is_new else 0))
        try:
            # Pruning holds the exclusive lock only while it renames the tree away.
            for _ in range(200):
                if lock(descriptor, exclusive=False):
                    break
                pause(0.005)
            status = os.fstat(descriptor)
            if not os.path.samestat(status, os.lstat(in_use)):
                raise FileNotFoundError(2, "it was pruned")
        except BaseException:
            os.close(descriptor)
            raise
        self.mount.descriptors.add((descriptor, status.st_ino))
        site = _cache.site_below(path)
        if site not in self.sites:
            self.sites += (site,)
            self.mount.aliases.append(site)
        self.stamp, self.origin = int(status.st_mtime), b"%d %d" % (status.st_ino, status.st_ctime_ns)
        self.path, self.site, self._ready, self._held = path, site, set(), (descriptor, status, _cache.user_id())
        log(f"cache: {path}")
        if is_new:
            load("._prune").prune_for(self)
        elif abs(time.time() - os.lstat(path).st_mtime) > LAST_USE_STEP_S:
            try:
                os.utime(path)
            except OSError:  # a read-only cache serves what it has
                pass
