"""Print uncaught exceptions with their source lines. The interpreter's own hooks look for sources only on disk."""

from __future__ import annotations

import io
import sys
import traceback

from ._start import plain_excepthook, plain_unraisablehook

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import TracebackType
    from typing import Any


def _is_launcher(frames: TracebackType) -> bool:
    namespace = frames.tb_frame.f_globals
    following = frames.tb_next.tb_frame.f_globals if frames.tb_next else {}
    is_stub = namespace.get("__name__") == "__main__" and following.get("__name__") == f"{__package__}._start"
    return is_stub or namespace.get("__name__") == "runpy" or namespace.get("__package__") == __package__


def print_uncaught(error: BaseException, frames: TracebackType | None) -> None:
    whole = frames
    while frames and frames.tb_next and _is_launcher(frames):
        frames = frames.tb_next
    if sys.stderr is not None:
        _print(error, frames)
    if type(error) is KeyboardInterrupt and whole and whole.tb_frame.f_back is None:
        # The interpreter notes an uncaught one, so as to die of SIGINT. Any exec() of text clears the note, as
        # importing `traceback` has done, and one that raises this sets it again.
        try:
            exec("raise KeyboardInterrupt")
        except KeyboardInterrupt:
            pass


def _print(error: BaseException, frames: TracebackType | None) -> None:
    if sys.version_info >= (3, 13) or not isinstance(error, BaseException):
        plain_excepthook(type(error), error.with_traceback(frames) if frames else error, frames)
        return
    lines = traceback.format_exception(type(error), error, frames)
    if (3, 10) <= sys.version_info < (3, 12) and isinstance(error, (AttributeError, NameError)):
        lines[-1] = _with_suggestion(error, frames, lines[-1])
    sys.stderr.write("".join(lines))
    sys.stderr.flush()


def _with_suggestion(error: BaseException, frames: TracebackType | None, line: str) -> str:
    """On these versions only the interpreter's own hook knows "Did you mean"."""
    stderr, sys.stderr = sys.stderr, io.StringIO()
    try:
        plain_excepthook(type(error), error, frames)
        last = sys.stderr.getvalue().splitlines(keepends=True)[-1]
    finally:
        sys.stderr = stderr
    return last if last.startswith(line.rstrip("\n")) else line


def print_in_thread(report: Any, plain: Callable[[Any], None]) -> None:
    if report.exc_type is SystemExit or sys.stderr is None or report.thread is None:
        return plain(report)
    lines = traceback.format_exception(report.exc_type, report.exc_value, report.exc_traceback)
    sys.stderr.write(f"Exception in thread {report.thread.name}:\n{''.join(lines)}")
    sys.stderr.flush()
    return None


def print_unraisable(report: Any) -> None:
    try:
        heading = report.err_msg or "Exception ignored in"
        heading += ":" if report.object is None else f": {report.object!r}"
        lines = traceback.format_exception(report.exc_type, report.exc_value, report.exc_traceback, chain=False)
        sys.stderr.write(f"{heading}\n{''.join(lines)}")
    except Exception:  # this runs at any time, the interpreter's last moments included
        plain_unraisablehook(report)
