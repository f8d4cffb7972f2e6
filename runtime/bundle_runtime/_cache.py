"""Find a private folder to unpack into. Code is loaded from it, so nobody else may be able to change it."""

from __future__ import annotations

import os
import stat
import sys

from ._archive import open_descriptor, pass_on
from ._mount import SETTINGS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Mapping

# The version of the cache's layout is in the folder's name: other releases keep their trees beside this one's.
LAYOUT = 1
LINK_LIMIT = 40
# Anyone can take a name in a shared temporary folder first, so there are a few.
SHARED_NAMES = 3
SHARED_FOLDERS = ("/tmp", "/var/tmp", "/dev/shm")


class Unusable(Exception):
    """Says why a folder cannot be the cache."""


class NotMade(Unusable):
    """It does not exist, but could be made."""


def user_id() -> int:
    return os.geteuid() if hasattr(os, "geteuid") else 0


def candidates(environ: Mapping[str, str] = SETTINGS) -> Iterator[tuple[str, str]]:
    """Yield, best first, a folder that has to exist already and the cache's path below it."""
    private = f"v{LAYOUT}-{user_id()}"
    if environ.get("BUNDLE_CACHE"):
        yield os.sep, os.path.join(environ["BUNDLE_CACHE"], private)
    for name in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.path.isabs(environ.get(name, "")):
            yield os.sep, os.path.join(environ[name], "bundle", private)
    if os.path.isabs(environ.get("HOME", "")):
        yield environ["HOME"], os.path.join(".cache", "bundle", private)
    shared = [environ.get("TMPDIR"), environ.get("TEMP"), *SHARED_FOLDERS[:2], environ.get("XDG_RUNTIME_DIR")]
    for folder in dict.fromkeys([*shared, *SHARED_FOLDERS]):  # memory comes last
        if folder and os.path.isabs(folder):
            for attempt in range(SHARED_NAMES):
                yield folder, f"bundle-{private}" + (f"-{attempt}" if attempt else "")


def open_cache(base: str, below: str, create: bool, runs_code: bool) -> str:
    """Return a candidate's path without links, after checking every step of the way to it."""
    path = os.path.join(base, below)
    try:
        os.stat(base)
        if not hasattr(os, "geteuid"):  # a user's profile is private there, by access lists that stat does not show
            if create:
                os.makedirs(path, exist_ok=True)
            elif not os.path.isdir(path):
                raise NotMade
            return path
        parent, name = os.path.split(path)
        path = os.path.join(_trusted(parent, create, runs_code), name)
        check_private(path, _status(path, create, runs_code))
        if runs_code:
            _check_runs_code(path)
    except OSError as error:
        pass_on(error)
        raise Unusable(error.strerror) from None
    return path


def _check_runs_code(path: str) -> None:
    if os.statvfs(path).f_flag & getattr(os, "ST_NOEXEC", 0):
        raise Unusable("it is mounted noexec")
    if sys.version_info >= (3, 12) and path.encode("utf-8", "replace").decode() != path:
        raise Unusable("this Python cannot load native code from a path that it cannot decode")


def _status(path: str, create: bool, runs_code: bool) -> os.stat_result:
    try:
        return os.lstat(path)
    except FileNotFoundError:
        if runs_code:
            _check_runs_code(os.path.dirname(path))
        if not create:
            if os.access(os.path.dirname(path), os.W_OK):
                raise NotMade from None
            raise
    make_folder(path)
    return os.lstat(path)


def make_folder(path: str, mode: int = 0o700) -> None:
    try:
        os.mkdir(path, mode)
    except FileExistsError:
        return
    os.chmod(path, mode)  # whatever the umask


def open_file(path: str, flags: int = os.O_RDONLY, mode: int = 0o600) -> int:
    """Open a file in the cache, never through a link. A new one gets `mode` whatever the umask."""
    descriptor = open_descriptor(path, flags | getattr(os, "O_NOFOLLOW", 0), mode)
    try:
        if flags & os.O_CREAT and os.name == "posix" and os.fstat(descriptor).st_mode & 0o777 != mode:
            os.fchmod(descriptor, mode)
    except BaseException:
        os.close(descriptor)
        raise
    return descriptor


def is_own(status: os.stat_result, kind: int = stat.S_IFDIR, forbidden: int = 0o022) -> bool:
    """Whether it is of that kind, and only this user can change it."""
    return stat.S_IFMT(status.st_mode) == kind and (
        os.name != "posix" or (status.st_uid == os.geteuid() and not status.st_mode & forbidden)
    )


def check_private(path: str, status: os.stat_result | None = None) -> None:
    if not is_own(status or os.lstat(path), forbidden=0o077):
        raise Unusable(f"{path} is not a folder that is private to this user")


def _trusted(path: str, create: bool, runs_code: bool) -> str:
    """Resolve a path, refusing any folder or link on the way that another user could swap."""
    user, resolved, links = os.geteuid(), "/", 0
    names = path.split("/")[::-1]
    while names:
        step = os.path.normpath(os.path.join(resolved, names.pop()))
        if step == resolved:
            continue
        status = _status(step, create, runs_code)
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
        # A group with this user's number is this user's own. In a sticky folder only owners rename and delete.
        others_write = status.st_mode & (0o002 if status.st_gid == status.st_uid == user else 0o022)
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
