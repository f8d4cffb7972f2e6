"""Spare the garbage collector work that cannot matter: while modules are imported, and at exit.

docs/architecture.md explains both, and docs/differences.md lists what a program can notice of them.
"""

from __future__ import annotations

import gc
import os
import stat
import sys
import time
from _thread import _count
from _weakref import ReferenceType

from ._archive import OWN
from ._mount import mounts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# A module that has been through this many collections of the middle generation is at work, not just defining things.
AT_WORK = 3

is_managed = False
_frozen_at_start = 0


def manage() -> None:
    """Only the bundle that is the program does this. A host's collector is left alone."""
    global is_managed, _frozen_at_start
    import atexit

    is_managed = True
    _frozen_at_start = gc.get_freeze_count()
    atexit.register(_skip_needless_teardown)  # the first registered runs last


def promote() -> None:
    """Classes and functions live long. After an import, this moves them to the oldest generation unvisited.

    It changes no setting, and what a module allocates while it runs is collected as usual.
    """
    if is_managed and gc.get_count()[2] < AT_WORK and gc.isenabled() and gc.get_freeze_count() <= _frozen_at_start:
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
    _let_native_threads_finish()


def _let_native_threads_finish() -> None:
    """A C++ thread that still waits for the GIL when finalizing begins aborts the process."""
    try:
        if os.stat("/proc/self/task").st_nlink > 3:  # two, and one for each thread
            time.sleep(0.001)
    except OSError:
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
    """The time goes into fetching objects from memory, so each is visited as seldom as can be, and from C."""
    objects = gc.get_objects()
    kinds = list(map(type, objects))
    # Not getattr, which would run a metaclass's code.
    order_of = type.__dict__["__mro__"].__get__
    orders = {kind: order_of(kind) for kind in set(kinds)}
    finalizing = {base for base in set().union(*orders.values()) if "__del__" in base.__dict__}
    suspects = {ReferenceType, *(kind for kind, order in orders.items() if not finalizing.isdisjoint(order))}
    streams = set()
    for stream in (sys.__stdin__, sys.__stdout__, sys.__stderr__):
        buffer = getattr(stream, "buffer", None)
        streams.update([id(stream), id(buffer), id(getattr(buffer, "raw", None))])
    marks, position = bytes(map(suspects.__contains__, kinds)), 0
    while position := marks.find(1, position) + 1:
        item = objects[position - 1]
        if type(item) is ReferenceType:
            if item.__callback__ is not None and _is_own(item.__callback__):
                return True
        elif id(item) not in streams and not _is_finished(item):
            return True
    objects += [objects, kinds]  # a cycle, since to free these lists would be to visit every object once more
    return False


def _is_own(callback: Any) -> bool:
    """The callbacks of libraries' weak references only tidy their own tables. The project's could do anything."""
    binding = getattr(getattr(callback, "__globals__", {}).get("__loader__"), "_binding", None)
    return binding is not None and OWN in binding[2][0]


def _is_finished(item: Any) -> bool:
    kind = type(item)
    if kind.__module__ == "_io":
        return kind.__name__ in ("BytesIO", "StringIO") or bool(item.closed)
    return kind.__name__ == "generator" and kind.__module__ == "builtins" and item.gi_frame is None
