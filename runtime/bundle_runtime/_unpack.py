"""Write files from the archive into a tree.

Each file is written in a staging folder and published by a rename, so no program ever sees half of one, and one
that has a library mapped keeps the old file. The lock only keeps racing first runs from doing the same work:
nothing depends on it, so waiting for it can always be given up.
"""

from __future__ import annotations

import os
import stat
import time

from ._archive import EXECUTABLE, pass_on, span_size
from ._mount import allocate_lock, get_ident, load, log, start_new_thread
from ._tree import STATE, Tree, lock, pause, status_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

    from . import _cache
else:
    _cache = load("._cache")

STAGING = "staging"
PATIENCE_S = 5.0  # with a holder of the lock that writes nothing
MOST_THREADS = 8
BYTES_PER_THREAD = 1 << 20
# The kernel caches a file in pieces as large as its writes, and maps a whole piece of a library when one page is used.
WRITE_SIZE = 64 << 10
WRITE_FLAGS = os.O_WRONLY | os.O_CREAT | os.O_EXCL
NO_SPACE = 28  # errno.ENOSPC on every system

_unpacking: set[int] = set()  # threads; a signal handler that imports comes in a second time
_stuck: set[str] = set()  # staging folders whose lock was waited for in vain


def unpack(tree: Tree, files: dict[str, int]) -> None:
    """`files` maps each to the change time of the unfit file that was found in its place, or to 0."""
    staging = staging_of(tree)
    if get_ident() in _unpacking:
        return _write_all(tree, files, staging)
    started = time.monotonic()
    descriptor = _cache.open_file(os.path.join(tree.path, STATE, "unpacking"), os.O_RDWR | os.O_CREAT)
    try:
        _unpacking.add(get_ident())
        if _wait_for_lock(descriptor, staging):
            _clear(staging)
        _write_all(tree, files, staging)
    finally:
        _unpacking.discard(get_ident())
        _unlock(descriptor)
    log(f"unpacked {len(files)} files, from {next(iter(files))} on, in {time.monotonic() - started:.3f} s")
    return None


def staging_of(tree: Tree) -> str:
    staging = os.path.join(tree.path, STATE, STAGING)
    make_folders(tree, staging, set())
    return staging


def _wait_for_lock(descriptor: int, staging: str) -> bool:
    last_change, waited = 0, 0.0
    while not lock(descriptor, exclusive=True):
        if lock(descriptor, exclusive=False):  # it has just come free, or this file system has no locks
            return lock(descriptor, exclusive=True)
        change = os.stat(staging).st_mtime_ns
        last_change, waited = change, (waited if change == last_change else 0.0) + 0.02
        if waited > PATIENCE_S or staging in _stuck:
            _stuck.add(staging)
            return False
        pause(0.02)
    return True


def _unlock(descriptor: int) -> None:
    try:
        if os.name == "posix":  # closing would not do, if the program has forked meanwhile
            fcntl = load("fcntl")
            fcntl.flock(descriptor, fcntl.LOCK_UN)
    except OSError as error:
        pass_on(error)
    finally:
        os.close(descriptor)


def _clear(staging: str) -> None:
    """Remove what killed programs left."""
    for name in os.listdir(staging):
        try:
            pid = int(name.partition("-")[0])
            if os.name == "posix":
                os.kill(pid, 0)
            if time.time() - os.lstat(os.path.join(staging, name)).st_ctime < 3600:
                continue
        except (ValueError, OverflowError):
            pass
        except OSError as error:
            pass_on(error)
        _remove(os.path.join(staging, name))


def _remove(path: str) -> None:
    try:
        os.unlink(path)
    except OSError as error:
        pass_on(error)


def make_folders(tree: Tree, path: str, known: set[str]) -> None:
    """Make the way to a folder, and replace whatever is on it that is not a folder of ours."""
    if path in known or path == tree.path:
        return
    if not path.startswith(tree.path + os.sep):
        raise FileNotFoundError(2, "another thread has moved to the next cache")
    make_folders(tree, os.path.dirname(path), known)
    status = status_of(path)
    if status and not stat.S_ISDIR(status.st_mode):
        _remove(path)
    elif status and not _cache.is_own(status):
        load("._prune").erase(path)
    elif status and status.st_mode & 0o500 != 0o500:  # its maker had a strict umask, and has not got further
        os.chmod(path, 0o755)
    _cache.make_folder(path, 0o755)  # as an installer would, since copytree copies it. The tree itself is private.
    if not _cache.is_own(os.lstat(path)):
        raise PermissionError(13, f"{path} is not a folder of this user's")
    known.add(path)


def publish(staging: str, path: str, chunks: Iterable[bytes], is_program: bool, stamp: int) -> None:
    temporary = f"{staging}{os.sep}{os.getpid()}-{os.urandom(6).hex()}"
    try:
        descriptor = _cache.open_file(temporary, WRITE_FLAGS, 0o755 if is_program else 0o644)
        try:
            offset = 0
            for chunk in chunks:
                view = memoryview(chunk)
                while view:
                    # By position, since a child that was forked in the middle of this shares the descriptor.
                    piece = view[:WRITE_SIZE]
                    count = os.pwrite(descriptor, piece, offset) if os.name == "posix" else os.write(descriptor, piece)
                    view, offset = view[count:], offset + count
        finally:
            os.close(descriptor)
        os.utime(temporary, (time.time(), stamp))
        try:
            os.replace(temporary, path)
        except IsADirectoryError:
            load("._prune").erase(path)
            os.replace(temporary, path)
    except BaseException:
        _remove(temporary)
        raise


def publish_file(tree: Tree, path: str, chunks: Iterable[bytes], is_program: bool = False) -> None:
    """Add a file that is not the archive's."""
    make_folders(tree, os.path.dirname(path), set())
    publish(staging_of(tree), path, chunks, is_program, tree.stamp)


def _write_all(tree: Tree, files: dict[str, int], staging: str) -> None:
    archive, stamp = tree.mount.archive, tree.stamp
    # Files that share a block are one task, so that it is decoded once.
    tasks: dict[str, list[tuple[str, str, bool]]] = {}
    folders: set[str] = set()
    total = 0
    for file, unfit in files.items():
        flags, span, *_ = tree.mount.file_entry(file)
        path, size = tree.path_of(file), span_size(span)
        make_folders(tree, os.path.dirname(path), folders)
        status = status_of(path)
        if not (status and status.st_ctime_ns != unfit and is_unpacked(status, size, stamp)):  # by the lock's holder
            tasks.setdefault(span.split(" ", 2)[-1], []).append((path, span, EXECUTABLE in flags))
            total += size + 2048
    _check_room(staging, total)

    def write(task: list[tuple[str, str, bool]]) -> None:
        shared = None
        for path, span, is_program in task:
            skip, size, *blocks = span.split()
            if len(blocks) == 1:
                shared = shared or archive.block(blocks[0])
                chunks: Iterable[bytes] = [shared[int(skip) : int(skip) + int(size)]]
            else:
                chunks = archive.chunks(span)
            publish(staging, path, chunks, is_program, stamp)

    queue = sorted(tasks.values(), key=lambda task: span_size(task[0][1]))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    _in_threads(write, queue, min(cores, MOST_THREADS, len(queue), total // BYTES_PER_THREAD))


def _check_room(folder: str, size: int) -> None:
    """Filling a disk to the brim would harm everything else that uses it."""
    if hasattr(os, "statvfs"):
        disk = os.statvfs(folder)
        if disk.f_blocks and size > disk.f_bfree * disk.f_frsize:
            raise OSError(NO_SPACE, os.strerror(NO_SPACE))


def is_unpacked(status: os.stat_result, size: int, stamp: int) -> bool:
    return status.st_size == size and status.st_mtime == stamp and _cache.is_own(status, stat.S_IFREG)


def _in_threads(
    work: Callable[[list[tuple[str, str, bool]]], None], tasks: list[list[tuple[str, str, bool]]], threads: int
) -> None:
    """Do every task, the last first. `threading` never learns of the helpers."""
    queue, process = list(tasks), os.getpid()
    errors: list[BaseException] = []

    def drain() -> None:
        while not errors:
            try:
                task = queue.pop()
            except IndexError:
                return
            work(task)

    def help_out(done: object) -> None:
        try:
            drain()
        except BaseException as error:
            errors.append(error)
        finally:
            done.release()  # type: ignore[attr-defined]

    waits = []
    try:
        for _ in range(threads - 1):
            done = allocate_lock()
            done.acquire()
            try:
                start_new_thread(help_out, (done,))
            except RuntimeError:  # no more threads, or the interpreter is shutting down
                break
            waits.append(done)
        drain()
    finally:
        queue.clear()
        for done in waits:
            while os.getpid() == process and not done.acquire(timeout=0.1):
                pass
    if os.getpid() != process:  # a signal handler forked, and the helpers stayed with the parent
        for task in tasks:
            work(task)
    elif errors:
        raise errors[0]
