"""Remove trees that nothing uses, so that a machine does not fill up as new versions are deployed."""

from __future__ import annotations

import os
import stat
import sys
import time

from ._archive import pass_on
from ._mount import load, log
from ._tree import DAY_S, IN_USE, LAST_USE_STEP_S, STATE, Tree, lock, status_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import _cache

    Process = tuple[str, bytes, list[bytes]]  # its folder in /proc, its memory map and its command line
else:
    _cache = load("._cache")

UNUSED_DAYS = 30
KEPT_VERSIONS = 3  # of one program, besides the newest: enough to roll back
TRASH = ".trash-"
SOURCE = "source"  # the bundle's real path and the path that it was started by, when the tree was made


def prune_for(tree: Tree) -> None:
    """A program does this when it makes a new tree, which is when the cache grows."""
    cache = os.path.dirname(tree.path)
    try:
        names = os.fsencode("\0".join([tree.mount.root, *sys.argv[: tree.mount.is_program]]))
        load("._unpack").publish_file(tree, os.path.join(tree.path, STATE, SOURCE), [names])
        stale = [name for name in stale_trees(cache) if name != tree.name]
        running = processes() if stale else []
        for name in stale:
            path = os.path.join(cache, name)
            if not is_used_without_lock(path, running) and remove_tree(path):
                log(f"pruned {name}")
    except OSError as error:
        pass_on(error)
        log(f"cannot prune {cache}: {error}")


def trees_in(cache: str) -> list[tuple[float, str]]:
    """Last use and name of each tree, the most recent first."""
    statuses = ((status_of(os.path.join(cache, name)), name) for name in os.listdir(cache))
    return sorted(((found.st_mtime, name) for found, name in statuses if found and stat.S_ISDIR(found.st_mode)))[::-1]


def stale_trees(cache: str, days: float = UNUSED_DAYS) -> list[str]:
    stale: list[str] = []
    newer: dict[str, int] = {}
    for last_use, name in trees_in(cache):
        program = name.rsplit("-", 2)[0]
        newer[program] = newer.get(program, -1) + 1
        # Interpreters share one name, and are no versions of each other.
        is_superseded = newer[program] > KEPT_VERSIONS and program != "python"
        if is_superseded or name.startswith(TRASH) or time.time() - last_use > days * DAY_S:
            stale.append(name)
    return stale


def remove_tree(path: str) -> bool:
    """Remove a tree unless a running program has it locked."""
    trash = os.path.join(os.path.dirname(path), TRASH + os.urandom(6).hex())
    state, descriptor = os.path.join(path, STATE), None
    try:
        # Windows has no flock, and refuses to rename a folder that holds an open file instead.
        if os.name == "posix" and not os.path.basename(path).startswith(TRASH):
            if not status_of(state):
                _cache.make_folder(state)
            in_use = os.path.join(state, IN_USE)
            if stat.S_ISDIR(os.lstat(state).st_mode) and not os.path.islink(in_use):
                # It is made if it is absent, so that a program that starts just now locks the same file.
                descriptor = _cache.open_file(in_use, os.O_RDONLY | (0 if status_of(in_use) else os.O_CREAT))
                if not lock(descriptor, exclusive=True) or not os.path.samestat(os.fstat(descriptor), os.stat(in_use)):
                    return False
        os.rename(path, trash)
    except OSError as error:
        pass_on(error)
        return False
    finally:
        if descriptor is not None:
            os.close(descriptor)
    erase(trash)
    return True


def erase(path: str, device: int | None = None) -> None:
    """Delete all that can be deleted, without following a link or entering another file system."""
    try:
        status = os.lstat(path)
        if not stat.S_ISDIR(status.st_mode) or getattr(status, "st_reparse_tag", None):
            os.unlink(path)
        elif device in (None, status.st_dev):
            os.chmod(path, 0o700)  # it may be read-only; and nobody else can now swap a folder for a link
            for name in os.listdir(path):
                erase(os.path.join(path, name), status.st_dev)
            os.rmdir(path)
    except OSError as error:
        pass_on(error)


def _read(path: str) -> bytes:
    try:
        with open(_cache.open_file(path), "rb") as file:
            return file.read() or b""
    except OSError as error:
        pass_on(error)
        return b""


def sources_of(path: str) -> list[bytes]:
    return [name for name in _read(os.path.join(path, STATE, SOURCE)).split(b"\0") if name]


def processes() -> list[Process]:
    """Those that this user may look into, where there is a /proc."""
    pids = filter(str.isdigit, os.listdir("/proc") if os.path.isdir("/proc/self") else ())
    return [
        (f"/proc/{pid}", maps, _read(f"/proc/{pid}/cmdline").split(b"\0"))
        for pid in pids
        if (maps := _read(f"/proc/{pid}/maps"))
    ]


def is_used_without_lock(path: str, running: list[Process]) -> bool:
    """A daemon closes every descriptor, and exec closes ours. Linux can tell of such a process all the same."""
    inside, names = os.fsencode(path + os.sep), {os.path.basename(source) for source in sources_of(path)}
    for process, maps, command in running:
        if inside in maps or command[0].startswith(inside):
            return True
        script = next((word for word in command[1:] if not word.startswith(b"-")), b"")
        if b"python" in command[0] and os.path.basename(script) in names and _has_lost_lock(process, path):
            return True
    return False


def _has_lost_lock(process: str, path: str) -> bool:
    """Whether a process holds no tree's lock, and was running when this tree was last used."""
    try:
        ticks = int(_read(f"{process}/stat").rpartition(b")")[2].split()[19])
        started = time.time() - time.clock_gettime(time.CLOCK_BOOTTIME) + ticks / os.sysconf("SC_CLK_TCK")
        files = [os.path.realpath(f"{process}/fd/{name}") for name in os.listdir(f"{process}/fd")]
        is_locking = any(file.endswith(f"{STATE}/{IN_USE}") for file in files)
        return not is_locking and started <= os.lstat(path).st_mtime + LAST_USE_STEP_S
    except (OSError, IndexError, AttributeError):
        return False
