"""Find a private folder to unpack into. Code is loaded from it, so nobody else may be able to change it."""

from __future__ import annotations

import os
import stat
import sys

from ._mount import SETTINGS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

# The version of the cache's layout is in the folder's name: other releases keep their trees beside this one's.
LAYOUT = 1
LINK_LIMIT = 40
# Anyone can take a name in a shared temporary folder first, so there are a few.
SHARED_NAMES = 3


class Unusable(Exception):
    """Says why a folder cannot be the cache."""


def user_id() -> int:
    return os.geteuid() if hasattr(os, "geteuid") else 0


def candidates() -> Iterator[tuple[str, str]]:
    """Yield, best first, a folder that has to exist already and the cache's path below it."""
    environ, private = SETTINGS, f"v{LAYOUT}-{user_id()}"
    if environ.get("BUNDLE_CACHE"):
        yield os.sep, os.path.join(environ["BUNDLE_CACHE"], private)
    for name in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.path.isabs(environ.get(name, "")):
            yield os.sep, os.path.join(environ[name], "bundle", private)
    if os.path.isabs(environ.get("HOME", "")):
        yield environ["HOME"], os.path.join(".cache", "bundle", private)
    shared = [
        environ.get("TMPDIR"),
        environ.get("TEMP"),
        "/tmp",
        "/var/tmp",
        environ.get("XDG_RUNTIME_DIR"),
        "/dev/shm",
    ]
    for folder in dict.fromkeys(shared):
        if folder and os.path.isabs(folder):
            for attempt in range(SHARED_NAMES):
                yield folder, f"bundle-{private}" + (f"-{attempt}" if attempt else "")


def open_cache(base: str, below: str, create: bool, runs_code: bool) -> str:
    """Return a candidate's path without links, after checking every step of the way to it."""
    path = os.path.join(base, below)
    try:
        if create and not os.path.isdir(base):
            raise Unusable("it does not exist")
        if not hasattr(os, "geteuid"):  # a user's profile is private there, by access lists that stat does not show
            if create:
                os.makedirs(path, exist_ok=True)
            os.stat(path)
            return path
        parent, name = os.path.split(path)
        path = os.path.join(_trusted(parent, create), name)
        if create:
            make_folder(path)
        check_private(path)
        if runs_code and os.statvfs(path).f_flag & getattr(os, "ST_NOEXEC", 0):
            raise Unusable("it is mounted noexec")
    except OSError as error:
        raise Unusable(error.strerror) from None
    return path


def make_folder(path: str) -> None:
    try:
        os.mkdir(path, 0o700)
    except OSError:
        if not os.path.lexists(path):
            raise
    else:
        os.chmod(path, 0o700)  # whatever the umask


def check_private(path: str) -> None:
    status = os.lstat(path)
    if not stat.S_ISDIR(status.st_mode):
        raise Unusable(f"{path} is a link or a file")
    if hasattr(os, "geteuid") and (status.st_uid != os.geteuid() or status.st_mode & 0o077):
        raise Unusable(f"{path} is not private to this user")


def _trusted(path: str, create: bool) -> str:
    """Resolve a path, refusing any folder or link on the way that another user could swap."""
    user, resolved, links = os.geteuid(), "/", 0
    names = path.split("/")[::-1]
    while names:
        step = os.path.normpath(os.path.join(resolved, names.pop()))
        if step == resolved:
            continue
        try:
            status = os.lstat(step)
        except FileNotFoundError:
            if not create:
                raise
            make_folder(step)
            status = os.lstat(step)
        if status.st_uid not in (0, user) and status.st_uid != os.lstat("/").st_uid:
            raise Unusable(f"{step} belongs to another user")
        if stat.S_ISLNK(status.st_mode):
            links += 1
            if links > LINK_LIMIT:
                raise Unusable(f"{step} is a loop of links")
            target = os.readlink(step)
            resolved = "/" if target.startswith("/") else resolved
            names += target.split("/")[::-1]
            continue
        # A group with its owner's number is that user's own. In a sticky folder only owners rename and delete.
        others_write = status.st_mode & (0o002 if status.st_gid == status.st_uid else 0o022)
        if others_write and not status.st_mode & stat.S_ISVTX:
            raise Unusable(f"other users can write to {step}")
        resolved = step
    return resolved


def site_below(tree: str) -> str:
    """Where a virtual environment at `tree` has its packages."""
    if os.name == "nt":
        return os.path.join(tree, "Lib", "site-packages")
    threading = "t" if "t" in getattr(sys, "abiflags", "") else ""
    return os.path.join(tree, "lib", "python{}.{}{}".format(*sys.version_info[:2], threading), "site-packages")
