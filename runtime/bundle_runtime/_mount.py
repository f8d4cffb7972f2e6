"""A bundle as this interpreter sees it: the files of one target, under the bundle's own path."""

from __future__ import annotations

import _imp
import os
import sys
from _frozen_importlib import _find_spec, module_from_spec  # type: ignore[attr-defined]
from _frozen_importlib_external import MAGIC_NUMBER

# Taken now, before gevent or eventlet can swap them for ones that switch tasks in the middle of an import.
from _thread import allocate_lock as allocate_lock
from _thread import get_ident as get_ident
from _thread import start_new_thread as start_new_thread

from ._archive import FOLDER, Archive, BundleFault, Table
from ._targets import choose_target

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ._tree import Tree

EXTENSION_SUFFIXES = _imp.extension_suffixes()

mounts: list[Mount] = []

# As they are at the start: the program may change its folder or its environment before it first needs the cache.
_NAMES = (
    "BUNDLE_CACHE",
    "BUNDLE_VERBOSE",
    "XDG_CACHE_HOME",
    "XDG_RUNTIME_DIR",
    "LOCALAPPDATA",
    "HOME",
    "TMPDIR",
    "TEMP",
)
SETTINGS = {name: os.environ.get(name, "") for name in _NAMES}
if SETTINGS["BUNDLE_CACHE"]:
    try:
        SETTINGS["BUNDLE_CACHE"] = os.path.abspath(SETTINGS["BUNDLE_CACHE"])
    except OSError:  # it is relative to a folder that is gone
        SETTINGS["BUNDLE_CACHE"] = ""


def _say(line: str) -> None:
    try:
        sys.stderr.write(f"{line}\n")
        sys.stderr.flush()
    except (AttributeError, OSError, RuntimeError, ValueError):  # it is absent, broken, interrupted or closed
        pass


def log(text: str) -> None:
    if SETTINGS["BUNDLE_VERBOSE"] not in ("", "0"):
        _say(f"bundle: {text}")


def load(name: str) -> Any:
    """Import a top-level module, or ".name" of the runtime, without a module lock, and publish it only when whole.

    The program does not know that its imports bring on ours. With `import`, its signal handler could get half of
    such a module, and a child that it forks could wait for ever for a thread that stayed with the parent.
    """
    package = sys.modules[__package__] if name[0] == "." else None
    full_name = __package__ + name if package else name
    module = sys.modules.get(full_name)
    if module is None or getattr(module.__spec__, "_initializing", False):
        spec = _find_spec(full_name, package and package.__path__)
        if spec is None:
            raise ModuleNotFoundError(full_name)
        module = module_from_spec(spec)
        spec.loader.exec_module(module)
        if sys.modules.setdefault(full_name, module) is module and package:
            setattr(package, name[1:], module)
    return module


class Mount:
    """Paths here are relative to site-packages and use forward slashes; the root is ""."""

    def __init__(self, archive: Archive, root: str) -> None:
        self.archive = archive
        self.root = root
        # The first entry of sys.path, where a script's folder would be. It serves the project's own modules.
        self.front = root + os.sep
        # Every absolute path that stands for the root: the bundle's, links to it, and its folder in the cache.
        self.aliases = [root]
        self.facts = choose_target(archive)
        self.has_bytecode = self.facts["magic"] == MAGIC_NUMBER.hex()
        self._folders: dict[str, Table | None] = {"": Table(archive, self.facts["root"])}
        self.is_program = False  # as against a library that some other program uses
        self._tree: Tree | None = None
        # The number and inode of each descriptor that the runtime keeps open for it.
        self.descriptors = {(archive.descriptor, os.fstat(archive.descriptor).st_ino)}

    def load_decoder(self) -> None:
        """Call this before anything but the index and the runtime, which are always deflated, is read."""
        if self.facts["codec"] in ("z", "x"):
            from ._decoders import load_decoder

            self.archive.decoders[self.facts["codec"]] = load_decoder(self)

    @property
    def tree(self) -> Tree:
        if self._tree is None:
            tree: Tree = load("._tree").Tree(self)
            self._tree = self._tree or tree  # another thread may have been quicker
        return self._tree

    def uses_cache(self) -> bool:
        """Whether this process has its tree open already, for something that it could not do without."""
        return self._tree is not None and self._tree.is_open()

    def folder(self, path: str) -> Table | None:
        if path not in self._folders:
            entry = self.entry(path)
            if entry is None or entry[0] != FOLDER:
                return None
            self._folders[path] = Table(self.archive, entry.partition(";")[2])
        return self._folders[path]

    def entry(self, path: str) -> str | None:
        parent, _, name = path.rpartition("/")
        folder = self.folder(parent)
        return folder.get(name) if folder else None

    def relative(self, path: str) -> str | None:
        """Return where an absolute, normal path lies in this bundle, or None if it lies outside."""
        for alias in self.aliases:
            if path.startswith(alias) and path[len(alias) : len(alias) + 1] in ("", os.sep):
                return path[len(alias) + 1 :].replace(os.sep, "/")
        return None

    def is_virtual(self, path: str) -> bool:
        """Whether one of this bundle's absolute paths passes through the archive, so that the system cannot open it."""
        return self._tree is None or not path.startswith(self._tree.sites)

    def virtual(self, path: str) -> str:
        return self.root + os.sep + path.replace("/", os.sep) if path else self.root

    def file_entry(self, path: str) -> list[str]:
        """Return a file's fields, or raise the OSError that opening it would."""
        entry = self.entry(path) if path else FOLDER
        if entry is None or entry[0] == FOLDER:
            import errno

            above = path
            while above and self.entry(above) is None:
                above = above.rpartition("/")[0]
            number = errno.EISDIR if entry else errno.ENOENT if self.folder(above) else errno.ENOTDIR
            raise OSError(number, os.strerror(number), self.virtual(path))
        return entry.split(";")

    def read(self, path: str) -> bytes:
        return self.archive.read(self.file_entry(path)[1])


def locate(path: str) -> tuple[Mount, str] | None:
    """Find the mounted bundle that a path leads into, and the place in it."""
    try:
        path = os.path.abspath(path)
    except OSError:  # a relative path, and the current folder is gone
        return None
    for mount in mounts:
        inside = mount.relative(path)
        if inside is not None:
            return mount, inside
    return None


def announce(message: str) -> BundleFault:
    """Make a fault, and say it at once: the program may well catch it and carry on as if nothing had happened."""
    if message not in announced:
        announced.add(message)
        _say(f"error: {message}")
    return BundleFault(message)


announced: set[str] = set()
