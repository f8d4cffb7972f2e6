"""Remove trees that nothing uses, so that a machine does not fill up as new versions are deployed."""

from __future__ import annotations

import os
import stat
import time

from ._mount import log
from ._tree import IN_USE, STATE, Tree, lock

DAY_S = 86400
UNUSED_DAYS = 30
KEPT_VERSIONS = 3  # of one program, besides the new one: enough to roll back
TRASH = ".trash-"


def prune_for(tree: Tree) -> None:
    """A program does this when it makes a new tree, which is when the cache grows."""
    cache = os.path.dirname(tree.path)
    program = tree.name.rsplit("-", 2)[0]
    versions = 0
    try:
        for last_use, name in trees_in(cache):
            if name != tree.name:
                is_version = name.rsplit("-", 2)[0] == program
                versions += is_version
                is_old = time.time() - last_use > UNUSED_DAYS * DAY_S or (is_version and versions > KEPT_VERSIONS)
                if (is_old or name.startswith(TRASH)) and remove_tree(os.path.join(cache, name)):
                    log(f"pruned {name}")
    except OSError as error:
        log(f"cannot prune {cache}: {error}")


def trees_in(cache: str) -> list[tuple[float, str]]:
    """Last use and name of each tree, the most recent first."""
    found = []
    for name in os.listdir(cache):
        try:
            status = os.lstat(os.path.join(cache, name))
        except FileNotFoundError:
            continue
        if stat.S_ISDIR(status.st_mode):
            found.append((status.st_mtime, name))
    return sorted(found, reverse=True)


def remove_tree(path: str) -> bool:
    """Remove a tree unless a running program uses it."""
    import shutil

    trash = os.path.join(os.path.dirname(path), TRASH + os.urandom(6).hex())
    try:
        descriptor = os.open(os.path.join(path, STATE, IN_USE), os.O_RDONLY)
    except (FileNotFoundError, NotADirectoryError):
        descriptor = None
    try:
        # Windows has no flock, and refuses to rename a folder that holds an open file instead.
        if descriptor is not None and os.name == "posix" and not lock(descriptor, exclusive=True):
            return False
        if descriptor is not None and os.name != "posix":
            os.close(descriptor)
            descriptor = None
        os.rename(path, trash)
    except OSError:
        return False
    finally:
        if descriptor is not None:
            os.close(descriptor)
    shutil.rmtree(trash, ignore_errors=True)
    return True
