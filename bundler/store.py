"""The build cache: scans, bytecode and compressed blocks, keyed by the content that they were made from.

It only ever saves time. A store that is damaged, locked or unwritable behaves as an empty one.
"""

import contextlib
import hashlib
import os
import sqlite3
import threading
import zlib
from pathlib import Path

# The format's version is in the file's name, so releases never read each other's entries.
FILE_NAME = "store-1.sqlite"
SIZE_LIMIT = 2 << 30
BATCH_SIZE = 16 << 20
SCHEMA = """
    PRAGMA page_size = 16384;
    PRAGMA synchronous = OFF;
    CREATE TABLE IF NOT EXISTS entries (key BLOB UNIQUE, checksum INTEGER, value BLOB);
"""


def cache_folder() -> Path:
    """Where builds keep what they can reuse. It may not exist yet."""
    if chosen := os.environ.get("BUNDLE_BUILD_CACHE"):
        return Path(chosen).absolute()
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    return Path(base).absolute() / "bundle-build"


def key_of(*parts: bytes | str) -> bytes:
    digest = hashlib.sha256()
    for part in parts:
        data = part.encode("utf-8", "surrogateescape") if isinstance(part, str) else part
        digest.update(b"%d:" % len(data))
        digest.update(data)
    return digest.digest()


class Store:
    """A map from `key_of(...)` to bytes that outlives the build. Safe to share between threads."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        self._lock = threading.Lock()
        self._unsaved: dict[bytes, bytes] = {}
        self._unsaved_size = 0
        self._database: sqlite3.Connection | None = None
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Bytecode from here ends up in bundles, so nobody else may be able to plant it.
            status = folder.stat()
            if not hasattr(os, "geteuid") or (status.st_uid == os.geteuid() and not status.st_mode & 0o022):
                self._database = sqlite3.connect(self._path, timeout=2, check_same_thread=False)
                self._database.executescript(SCHEMA)
        except (OSError, sqlite3.Error) as error:
            self._give_up(error)

    def get(self, key: bytes) -> bytes | None:
        with self._lock:
            if key in self._unsaved or self._database is None:
                return self._unsaved.get(key)
            try:
                row = self._database.execute("SELECT checksum, value FROM entries WHERE key = ?", (key,)).fetchone()
            except sqlite3.Error as error:
                self._give_up(error)
                return None
        if row and isinstance(row[1], bytes) and row[0] == _checksum(key, row[1]):
            return row[1]
        return None

    def put(self, key: bytes, value: bytes) -> None:
        with self._lock:
            self._unsaved[key] = value
            self._unsaved_size += len(value)
            if self._unsaved_size > BATCH_SIZE:
                self._save()

    def close(self) -> None:
        with self._lock:
            self._save()
            if self._database is not None:
                self._database.close()
                self._database = None

    def _save(self) -> None:
        unsaved, self._unsaved, self._unsaved_size = self._unsaved, {}, 0
        if self._database is None or not unsaved:
            return
        rows = [(key, _checksum(key, value), value) for key, value in unsaved.items()]
        try:
            with self._database as database:
                database.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?, ?)", rows)
                _drop_oldest_if_full(database)
        except sqlite3.Error as error:
            self._give_up(error)

    def _give_up(self, error: Exception) -> None:
        if self._database is not None:
            self._database.close()
            self._database = None
        # The base class itself is what SQLite raises for a file that is not, or is no longer, a database.
        if type(error) is sqlite3.DatabaseError:
            with contextlib.suppress(OSError):
                self._path.unlink()


def _checksum(key: bytes, value: bytes) -> int:
    return zlib.crc32(value, zlib.crc32(key))


def _drop_oldest_if_full(database: sqlite3.Connection) -> None:
    pages, free, page_size = (
        database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_count", "freelist_count", "page_size")
    )
    if (pages - free) * page_size > SIZE_LIMIT:
        database.execute("DELETE FROM entries WHERE rowid <= (SELECT (min(rowid) + max(rowid)) / 2 FROM entries)")
