"""Write files from the archive into a tree.

Each file is written in a staging folder and published by a rename, so no program ever sees half of one, and one
that has a library mapped keeps the old file. The lock only keeps racing first runs from doing the same work:
nothing depends on it, so waiting for it can always be given up.
"""

from __future__ import annotations

import os
import time

from ._archive import EXECUTABLE, open_descriptor, span_size
from ._mount import allocate_lock, get_ident, log, start_new_thread
from ._tree import STATE, Tree, lock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

STAGING = "staging"
PATIENCE_S = 5.0  # with a holder of the lock that writes nothing
MOST_THREADS = 8
BYTES_PER_THREAD = 1 << 20
WRITE_FLAGS = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)

_unpacking: set[int] = set()  # threads; a signal handler that imports comes in a second time


def unpack(tree: Tree, files: list[str]) -> None:
    files = [file.lstrip("/") for file in files]
    for file in files:
        if any(name in ("", ".", "..") or (os.name == "nt" and set(name) & set("\\:")) for name in file.split("/")):
            raise tree.mount.archive.damage()
    staging = staging_of(tree)
    if get_ident() in _unpacking:
        return _write_all(tree, files, staging)
    started = time.monotonic()
    descriptor = open_descriptor(os.path.join(tree.path, STATE, "unpacking"), os.O_RDWR | os.O_CREAT)
    try:
        _unpacking.add(get_ident())
        if _wait_for_lock(descriptor, staging):
            _clear(staging)
        _write_all(tree, files, staging)
    finally:
        _unpacking.discard(get_ident())
        _unlock(descriptor)
    log(f"unpacked {len(files)} files, from {files[0]} on, in {time.monotonic() - started:.3f} s")
    return None


def staging_of(tree: Tree) -> str:
    staging = os.path.join(tree.path, STATE, STAGING)
    _make_folders(staging, {tree.path})
    return staging


def _wait_for_lock(descriptor: int, staging: str) -> bool:
    timer = allocate_lock()
    timer.acquire()
    last_change, waited = 0, 0.0
    while not lock(descriptor, exclusive=True):
        if lock(descriptor, exclusive=False):  # it has just come free, or this file system has no locks
            return lock(descriptor, exclusive=True)
        change = os.stat(staging).st_mtime_ns
        last_change, waited = change, (waited if change == last_change else 0.0) + 0.02
        if waited > PATIENCE_S:
            return False
        timer.acquire(timeout=0.02)
    return True


def _unlock(descriptor: int) -> None:
    try:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_UN)  # closing would not do, if the program has forked meanwhile
    except (ImportError, OSError):
        pass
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
        except (OSError, ValueError):
            pass
        _remove(os.path.join(staging, name))


def _remove(path: str) -> None:
    try:
        os.unlink(path)
    except OSError:
        pass


def _make_folders(path: str, known: set[str]) -> None:
    if path in known:
        return
    _make_folders(os.path.dirname(path), known)
    try:
        os.mkdir(path, 0o700)
    except FileExistsError:
        if os.path.islink(path) or not os.path.isdir(path):
            _remove(path)
            os.mkdir(path, 0o700)
    known.add(path)


def publish(staging: str, path: str, chunks: Iterable[bytes], is_program: bool, stamp: int) -> None:
    temporary = f"{staging}{os.sep}{os.getpid()}-{os.urandom(6).hex()}"
    descriptor = os.open(temporary, WRITE_FLAGS, 0o755 if is_program else 0o644)
    try:
        try:
            offset = 0
            for chunk in chunks:
                view = memoryview(chunk)
                while view:
                    # By position, since a child that was forked in the middle of this shares the descriptor.
                    count = os.pwrite(descriptor, view, offset) if os.name == "posix" else os.write(descriptor, view)
                    view, offset = view[count:], offset + count
        finally:
            os.close(descriptor)
        os.utime(temporary, (time.time(), stamp))
        os.replace(temporary, path)
    except BaseException:
        _remove(temporary)
        raise


def publish_file(tree: Tree, path: str, chunks: Iterable[bytes], is_program: bool = False) -> None:
    """Add a file that is not the archive's."""
    _make_folders(os.path.dirname(path), {tree.path})
    publish(staging_of(tree), path, chunks, is_program, tree.stamp)


def _write_all(tree: Tree, files: list[str], staging: str) -> None:
    archive = tree.mount.archive
    # Files that share a block are one task, so that it is decoded once.
    tasks: dict[str, list[tuple[str, str, bool]]] = {}
    folders, total = {tree.path}, 0
    for file in files:
        flags, span, *_ = tree.mount.file_entry(file)
        tasks.setdefault(span.split(" ", 2)[-1], []).append((tree.path_of(file), span, EXECUTABLE in flags))
        total += span_size(span) + 4096

    def write(task: list[tuple[str, str, bool]]) -> None:
        shared = None
        for path, span, is_program in task:
            skip, size, *blocks = span.split()
            if _is_whole(path, int(size), tree.stamp):  # whoever held the lock has written it
                continue
            if len(blocks) == 1:
                shared = shared or archive.block(blocks[0])
                chunks: Iterable[bytes] = [shared[int(skip) : int(skip) + int(size)]]
            else:
                chunks = archive.chunks(span)
            _make_folders(os.path.dirname(path), folders)
            publish(staging, path, chunks, is_program, tree.stamp)

    queue = sorted(tasks.values(), key=lambda task: span_size(task[0][1]))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    _in_threads(write, queue, min(cores, MOST_THREADS, len(queue), total // BYTES_PER_THREAD))


def _is_whole(path: str, size: int, stamp: int) -> bool:
    try:
        status = os.lstat(path)
    except OSError:
        return False
    return status.st_size == size and status.st_mtime == stamp


def _in_threads(
    work: Callable[[list[tuple[str, str, bool]]], None], tasks: list[list[tuple[str, str, bool]]], threads: int
) -> None:
    """Do every task, the last first. Helpers import nothing, and `threading` never learns of them."""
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
