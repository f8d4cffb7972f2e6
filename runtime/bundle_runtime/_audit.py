"""Compare a tree with the archive, restore what is unfit, and seal what is whole."""

from __future__ import annotations

import os
import stat
import time
import zlib

from ._archive import ABOVE, EXECUTABLE, FOLDER, PREFIX, pass_on, span_size
from ._mount import load
from ._tree import Tree, fingerprint, status_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from . import _cache, _unpack
else:
    _cache, _unpack = load("._cache"), load("._unpack")

# The seal of a larger unit covers only its folders, whose change time tells of any deletion, and its native code.
MOST_SEALED_FILES = 300
LIBRARY_MARKS = (".so", ".dylib", ".dll", ".pyd")
TICK_NS = 20_000_000  # a second change within one tick of the kernel's clock leaves the change time as it was
WRITE_BACK_S = 600  # what was written this long before a restart may not have reached the disk
NEVER = 1 << 80
IS_FOLDER = -1  # in place of a size


def restore(tree: Tree, units: list[str]) -> bool:
    """Return whether anything had to be unpacked."""
    audits = [_Audit(tree, unit) for unit in units]
    missing = {file: unfit for audit in audits for file, unfit in audit.missing.items()}
    if missing:
        _unpack.unpack(tree, missing)
    for audit in audits:
        for folder in audit.missing_folders:
            _unpack.make_folders(tree, folder, set())
        if audit.missing or audit.missing_folders:
            audit.survey(NEVER)
        audit.seal()
    return bool(missing)


def is_whole(tree: Tree, unit: str) -> bool:
    audit = _Audit(tree, unit)
    audit.seal()
    return not audit.missing


class _Audit:
    def __init__(self, tree: Tree, unit: str) -> None:
        self.tree, self.unit, self.base = tree, unit, tree.path_of(unit)
        seal, record = tree.read_seal(unit), tree.units.get(unit)
        is_ours = len(seal) > 5 and seal[0] == tree.origin and seal[2].isdigit() and seal[3].isdigit()
        started = time.time() - time.monotonic()
        # Content is read only where there is a reason to doubt it. In a copy, such as an image, change times
        # mean nothing, and where the verdict cannot be kept it would be read at every start.
        if is_ours and os.access(tree.path, os.W_OK):
            doubted_from = int(seal[3]) + 1
            if int(seal[2]) < started:
                doubted_from = min(doubted_from, (int(seal[2]) - WRITE_BACK_S) * 10**9)
        elif not any(seal) and int(tree.origin.split()[1]) < started * 1e9 and os.access(tree.path, os.W_OK):
            doubted_from = 0
        else:
            doubted_from = NEVER
        if record and seal and not is_ours:  # this list is quicker to read, and lacks only empty folders
            fields = tree.mount.archive.read(record.partition(";")[0]).decode("utf-8", "surrogateescape").split("\0")
            self.sizes = {unit + below: int(size) for below, size in zip(fields[::2], fields[1::2])}
        else:
            self.sizes = dict(self._walk(unit))
        names = set("/".join(self.sizes).split("/")) if self.sizes else set()
        if names & {"", ".", ".."} or (os.name == "nt" and set("".join(names)) & set("\\:")):
            raise tree.mount.archive.damage()
        self.survey(doubted_from)

    def _walk(self, inside: str) -> Iterator[tuple[str, int]]:
        folder = self.tree.mount.folder(inside)
        if folder is None:
            yield inside, span_size(self.tree.mount.file_entry(inside)[1])
            return
        if inside:
            yield inside, IS_FOLDER
        for name, entry in folder.items():
            # The tree is also an environment, whose interpreter would run a .pth file a second time.
            if not inside and name.endswith((".pth", PREFIX, ABOVE)):
                continue
            path = f"{inside}/{name}" if inside else name
            if not name or "/" in name:
                raise self.tree.mount.archive.damage()
            if entry[0] == FOLDER:
                yield from self._walk(path)
            else:
                yield path, span_size(entry.split(";")[1])

    def survey(self, doubted_from: int) -> None:
        """Look at each folder, and then at its files, so that a deletion in between breaks the seal."""
        tree = self.tree
        self.missing: dict[str, int] = {}
        self.missing_folders: list[str] = []
        self._found: dict[str, os.stat_result] = {}
        self._folders = {tree.path: True}
        self._began = time.time_ns()
        for inside, size in self.sizes.items():
            path = tree.path_of(inside)
            if size == IS_FOLDER:
                if not self._has_folder(path):
                    self.missing_folders.append(path)
                continue
            status = status_of(path) if self._has_folder(path.rpartition(os.sep)[0]) else None
            if (
                status
                and _unpack.is_unpacked(status, size, tree.stamp)
                and (status.st_ctime_ns < doubted_from or self._is_intact(inside, path, status))
            ):
                self._found[path] = status
            else:
                self.missing[inside] = status.st_ctime_ns if status else 0

    def _has_folder(self, path: str) -> bool:
        if path not in self._folders:
            status = status_of(path) if path and self._has_folder(path.rpartition(os.sep)[0]) else None
            self._folders[path] = bool(status and _cache.is_own(status))
            if status and len(path) >= len(self.base):
                self._found[path] = status
        return self._folders[path]

    def _is_intact(self, inside: str, path: str, status: os.stat_result) -> bool:
        flags, _, _, expected = self.tree.mount.file_entry(inside)[:4]
        if not status.st_mode & stat.S_IRUSR or (
            os.name == "posix" and EXECUTABLE in flags and not status.st_mode & 0o100
        ):
            return False
        descriptor, checksum = _cache.open_file(path), 0
        try:
            for _ in range(0, status.st_size, 1 << 20):
                checksum = zlib.crc32(os.read(descriptor, 1 << 20), checksum)
        finally:
            os.close(descriptor)
        return checksum == int(expected)

    def seal(self) -> None:
        tree, found = self.tree, self._found
        if self.missing or self.missing_folders or not found or not os.access(tree.path, os.W_OK):
            return
        newest = max(status.st_ctime_ns for status in found.values())
        if len(found) > MOST_SEALED_FILES and self._began - newest > (TICK_NS if newest % 10**9 else 2 * 10**9):
            found = {
                path: status
                for path, status in found.items()
                if status.st_mode & 0o100 or any(mark in os.path.basename(path) for mark in LIBRARY_MARKS)
            }
        # The seal of a large unit that has only just changed holds no more than `newest`. The next start replaces it.
        total = fingerprint(found.values()) if found is not self._found or len(found) <= MOST_SEALED_FILES else b""
        head = [tree.origin, os.fsencode(self.base), b"%d" % time.time(), b"%d" % newest, total]
        paths = [os.fsencode(path[len(self.base) :]) for path in found] if total else [b""]
        try:
            _unpack.publish_file(tree, tree.seal_path(self.unit), [b"\0".join(head + paths)])
        except OSError as error:  # it only saves time
            pass_on(error)
