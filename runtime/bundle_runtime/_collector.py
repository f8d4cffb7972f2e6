"""Spare the garbage collector work that cannot matter: while dependencies are imported, and at exit.

docs/architecture.md explains why neither can be told from the ordinary behaviour.
"""

from __future__ import annotations

import gc
import os
import stat
import sys
from _thread import _count

from ._mount import mounts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Collections are put off, not stopped, so that a dependency that works at import time stays bounded.
# No program is likely to choose this very number, so any other found later is the program's own.
PAUSED = 30_011
# With fewer new objects than this, the next collection is cheap enough to leave alone.
WORTH_PROMOTING = 2_000
IDLE, RESUME, PAUSE = 0, 1, 2

is_managed = False
_threshold = 0  # the program's own, while paused
_frozen_at_start = 0


def manage() -> None:
    """Only the bundle that is the program does this. A host's collector is left alone."""
    global is_managed, _frozen_at_start
    import atexit

    is_managed = True
    _frozen_at_start = gc.get_freeze_count()
    atexit.register(_skip_needless_teardown)  # the first registered runs last


def enter_import(is_own: bool) -> int:
    """The project's own modules always run with the settings that it chose. Return what to do afterwards."""
    if not is_managed:
        return IDLE
    if is_own:
        return PAUSE if _resume() else IDLE
    return RESUME if _pause() else IDLE


def leave_import(action: int) -> None:
    if action == RESUME:
        _resume()
    elif action == PAUSE:
        _pause()
    elif is_managed and gc.get_count()[0] > PAUSED // 3 and gc.get_threshold()[0] == PAUSED:
        _promote()


def _pause() -> bool:
    global _threshold
    current = gc.get_threshold()[0]
    if not 0 < current < PAUSED or _count():  # other threads go on with their work, and keep their collector
        return False
    _threshold = current
    gc.set_threshold(PAUSED)
    return True


def _resume() -> bool:
    if gc.get_threshold()[0] != PAUSED:
        return False
    if gc.get_count()[0] > WORTH_PROMOTING:
        _promote()
    gc.set_threshold(_threshold)
    return True


def _promote() -> None:
    """Classes and functions live long. This moves them to the oldest generation without visiting them."""
    if gc.isenabled() and gc.get_freeze_count() <= _frozen_at_start:
        gc.freeze()
        gc.unfreeze()


def _skip_needless_teardown() -> None:
    """Freeze every object, so that the last collections free nothing, but only if no finalizer could tell."""
    if sys.flags.dev_mode or gc.get_debug() or gc.callbacks or _count() or gc.get_freeze_count() > _frozen_at_start:
        return
    try:
        if not _has_open_descriptors() and not _has_work_for_finalizers():
            gc.freeze()
    except Exception:  # no list of descriptors, a class that cannot be hashed, a stream that has been detached
        pass


def _has_open_descriptors() -> bool:
    """Native objects close and flush when they are freed, unseen by the collector. Their descriptors show."""
    ours = set().union(*(mount.descriptors for mount in mounts))
    for number in map(int, os.listdir("/proc/self/fd" if sys.platform == "linux" else "/dev/fd")):
        try:
            status = os.fstat(number)
        except OSError:  # the listing's own
            continue
        # Shells and `make` pass pipes and terminals down.
        is_passed_down = os.get_inheritable(number) and (stat.S_ISFIFO(status.st_mode) or stat.S_ISCHR(status.st_mode))
        if number > 2 and (number, status.st_ino) not in ours and not is_passed_down:
            return True
    return False


def _has_work_for_finalizers() -> bool:
    """This visits every object, so all of it runs in C."""
    from itertools import compress

    objects = gc.get_objects()
    kinds = list(map(type, objects))
    # Not getattr, which would run a metaclass's code.
    order_of = type.__dict__["__mro__"].__get__
    orders = {kind: order_of(kind) for kind in set(kinds)}
    finalizing = {base for base in set().union(*orders.values()) if "__del__" in base.__dict__}
    with_finalizer = {kind for kind, order in orders.items() if not finalizing.isdisjoint(order)}
    streams = set()
    for stream in (sys.__stdin__, sys.__stdout__, sys.__stderr__):
        buffer = getattr(stream, "buffer", None)
        streams.update([id(stream), id(buffer), id(getattr(buffer, "raw", None))])
    found = compress(objects, map(with_finalizer.__contains__, kinds))
    if not all(id(item) in streams or _is_finished(item) for item in found):
        return True
    objects += objects, kinds  # a cycle, since to free these lists would be to visit every object once more
    return False


def _is_finished(item: Any) -> bool:
    kind = type(item)
    if kind.__module__ == "_io":
        return kind.__name__ in ("BytesIO", "StringIO") or bool(item.closed)
    return kind.__name__ == "generator" and kind.__module__ == "builtins" and item.gi_frame is None
