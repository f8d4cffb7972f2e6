"""The one reader of the archive format, which docs/format.md describes.

Every reference holds the checksum of what it points to. So whatever is read descends from the header that was
read first: damage is found before it is used, and two versions of a file are never mixed.
"""

from __future__ import annotations

import os
import zlib
from _thread import RLock  # type: ignore[attr-defined, unused-ignore]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

FORMAT = 1
MARK = b"pyz-bundle"
# The locator is the mark, then in hexadecimal: format (4), distance from the payload to the end of the file (16),
# and the header's offset (16), size (8) and checksum (8); last, the SHA-256 of the rest of the file (64).
DIGEST_SIZE = 64
LOCATOR_SIZE = len(MARK) + 52 + DIGEST_SIZE
ZIP_END_SIZE = 22
BLOCK_LIMIT = 16 << 20
KEPT_BLOCKS = 4

# A folder's entry is "d<flags>;<table>". A file's is "f<flags>;<content span>;<bytecode span>;<checksum>".
FOLDER, FILE = "d", "f"
EXECUTABLE = "x"
UNPACKED = "u"  # importing it, or anything below it, unpacks it
OWN = "o"  # the project's code, not a dependency's
USES_PREFIX = "p"  # it looks for files under sys.prefix
NO_SOURCE = "n"  # the content is a stand-in that runs the bytecode
# Files that an installer puts beside site-packages (bin/, share/) are stored below this folder.
PREFIX = ".prefix"
# Files that the project keeps beside its source root, such as data/ beside src/, are stored below this one.
ABOVE = ".above"
# Python scripts are stored here with a first line of "#!python", which is filled in on the machine that runs them.
SCRIPT_TEMPLATES = ".scripts"
EMBEDDED = ".python"  # a standalone bundle has its standard library here
DECODER = ".zstd/backend_c"


class BundleFault(Exception):
    """A bundle cannot be read or unpacked. It is no ImportError, which programs take for "not installed"."""


class NotABundle(BundleFault):
    """The file has no locator."""


def _inflate(data: bytes, size: int) -> bytes:
    return zlib.decompress(data, -15, size)


def zstd_decoder(backend: Any) -> Callable[[bytes, int], bytes]:
    idle: list[Any] = []  # a decompressor serves one call at a time

    def decode(data: bytes, size: int) -> bytes:
        try:
            decompressor = idle.pop()
        except IndexError:
            decompressor = backend.ZstdDecompressor()
        decoded: bytes = decompressor.decompress(data)
        idle.append(decompressor)
        return decoded

    return decode


if hasattr(os, "pread"):
    _read_at = os.pread
else:
    _seeking = RLock()

    def _read_at(descriptor: int, size: int, offset: int, /) -> bytes:
        with _seeking:
            os.lseek(descriptor, offset, os.SEEK_SET)
            return os.read(descriptor, size)


def pass_on(error: OSError) -> None:
    """Raise what is not the system's, such as the TimeoutError of the program's own signal handler."""
    if error.errno is None:
        raise error


def open_descriptor(path: str, flags: int = os.O_RDONLY, mode: int = 0o600) -> int:
    """Open a file on a descriptor that is not one of a closed standard stream, and never wait for a named pipe."""
    low = []
    descriptor = os.open(path, flags | (os.O_NONBLOCK if os.name == "posix" else getattr(os, "O_BINARY", 0)), mode)
    while descriptor < 3:
        low.append(descriptor)
        descriptor = os.dup(descriptor)
    for unwanted in low:
        os.close(unwanted)
    return descriptor


class Archive:
    """An open bundle file. Reads are positional, so threads and forked children can share it."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.decoders: dict[str, Callable[[bytes, int], bytes]] = {"d": _inflate}
        self.fault: Callable[[str], BundleFault] = BundleFault
        self._blocks: dict[str, bytes] = {}
        self.descriptor = open_descriptor(path)
        try:
            self._status = os.fstat(self.descriptor)
            self.size = self._status.st_size
            self._start, header = self._locate()
            self.header = Table(self, header).page("")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        os.close(self.descriptor)

    def _locate(self) -> tuple[int, str]:
        locator = _read_at(self.descriptor, LOCATOR_SIZE, max(0, self.size - ZIP_END_SIZE - LOCATOR_SIZE))
        if not locator.startswith(MARK):
            raise NotABundle(f"{self.path} is not a bundle, or its end is missing\n  Copy or build it again.")
        digits = locator[len(MARK) :]
        try:
            version, distance, offset = int(digits[:4], 16), int(digits[4:20], 16), int(digits[20:36], 16)
            size, self.checksum = int(digits[36:44], 16), int(digits[44:52], 16)
        except ValueError:
            raise self.damage() from None
        if version > FORMAT:
            raise BundleFault(
                f"{self.path} has format {version}, and this release reads up to format {FORMAT}\n"
                "  Upgrade pyz-bundler. If it is up to date, the file is damaged."
            )
        return self.size - distance, f"{offset},{size},{size},n,{self.checksum}"

    def damage(self) -> BundleFault:
        return self.fault(f"{self.path} is damaged\n  Copy or build it again.")

    def block(self, reference: str) -> bytes:
        """Read, check and decode the block that "offset,stored size,size,codec,checksum" names."""
        try:
            offset, stored, size, codec, checksum = reference.split(",")
            position, length, decoded, expected = self._start + int(offset), int(stored), int(size), int(checksum)
        except ValueError:
            raise self.damage() from None
        if not (0 <= length <= decoded <= BLOCK_LIMIT and 0 <= position <= self.size):
            raise self.damage()
        try:
            data = _read_at(self.descriptor, length, position)
        except OSError as error:
            pass_on(error)
            data = b""
        if zlib.crc32(data) != expected or len(data) != length:
            data = self._read_again(length, position, expected)
        if codec == "n":
            return data
        try:
            return self.decoders[codec](data, decoded)
        except (KeyError, zlib.error):
            raise self.damage() from None

    def _read_again(self, length: int, position: int, expected: int) -> bytes:
        try:
            data = self.read_raw(length, position)
        except OSError as error:
            raise self.fault(f"{self.path} cannot be read: {error.strerror}\n  Start the program again.") from None
        if zlib.crc32(data) == expected and len(data) == length:
            return data
        self.check_unchanged()
        raise self.damage()

    def check_unchanged(self) -> None:
        status = os.fstat(self.descriptor)
        if (status.st_size, status.st_mtime_ns) != (self._status.st_size, self._status.st_mtime_ns):
            raise self.fault(
                f"{self.path} was overwritten while it was running\n"
                "  Start the program again. To deploy safely, rename the new file over the old one."
            )

    def read_raw(self, length: int, position: int) -> bytes:
        """Read unchecked bytes, after reopening the file if the program has closed our descriptor."""
        try:
            is_ours = os.path.samestat(os.fstat(self.descriptor), self._status)
        except OSError:
            is_ours = False
        if not is_ours:
            # The old number is the program's now, and is left alone.
            self.descriptor = open_descriptor(self.path)
            status = os.fstat(self.descriptor)
            if not os.path.samestat(status, self._status):
                end = _read_at(self.descriptor, 8, max(0, status.st_size - ZIP_END_SIZE - DIGEST_SIZE - 8))
                if end != b"%08x" % self.checksum:
                    self.close()
                    self.descriptor = -1
                    raise self.fault(
                        f"{self.path} was replaced, and the program has closed the file that it started from\n"
                        "  Start the program again."
                    )
                self._status = status
        return _read_at(self.descriptor, length, position)

    def read(self, span: str) -> bytes:
        """Return the bytes that "skip size block block ..." names."""
        fields = span.split()
        if len(fields) != 3:
            return b"".join(self.chunks(span))
        skip, size, reference = int(fields[0]), int(fields[1]), fields[2]
        data = self._blocks.get(reference)
        if data is None:
            data = self.block(reference)
            if len(data) == size:
                return data
            # The block is shared, and its other files are likely to be read soon. No lock guards these
            # two steps, because a signal handler may read too; the worst race costs one more decoding.
            if len(self._blocks) >= KEPT_BLOCKS:
                self._blocks.pop(next(iter(self._blocks.copy()), ""), None)
            self._blocks[reference] = data
        return data[skip : skip + size]

    def chunks(self, span: str) -> Iterator[bytes]:
        """Yield a span's bytes a block at a time."""
        references = span.split()[2:]
        return iter([self.read(span)]) if len(references) == 1 else map(self.block, references)


def span_size(span: str) -> int:
    return int(span.split(" ", 2)[1])


def page_number(key: str, pages: int) -> int:
    """Keys go to pages by what stands before their first dot, so one page has every candidate for a module."""
    return zlib.crc32(key.partition(".")[0].encode("utf-8", "surrogateescape")) % pages


class Table:
    """A map of strings, stored as pages so that a look-up costs the same however many keys there are."""

    __slots__ = ("_archive", "_pages", "_references")

    def __init__(self, archive: Archive, references: str) -> None:
        self._archive = archive
        self._references = references.split()
        self._pages: dict[int, dict[str, str]] = {}

    def page(self, key: str) -> dict[str, str]:
        """The page that would hold a key."""
        pages = len(self._references)
        return self._page(page_number(key, pages) if pages > 1 else 0) if pages else {}

    def _page(self, number: int) -> dict[str, str]:
        page = self._pages.get(number)
        if page is None:
            fields = self._archive.block(self._references[number]).decode("utf-8", "surrogateescape").split("\0")
            page = self._pages[number] = dict(zip(fields[::2], fields[1::2]))
        return page

    def get(self, key: str) -> str | None:
        return self.page(key).get(key)

    def items(self) -> list[tuple[str, str]]:
        return sorted(item for number in range(len(self._references)) for item in self._page(number).items())
