"""How the commands speak: messages and progress on standard error, results on standard output."""

import contextlib
import os
import re
import sys
import time
from collections.abc import Iterator

import click

from bundler.progress import Progress, silent

COLOURS = {"error": "red", "warning": "yellow"}


def printable(text: str) -> str:
    """Names come from users and from bundles. They must not be able to drive the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def say_problem(kind: str, problem: str, advice: str) -> None:
    label = f"{kind}:" if os.environ.get("NO_COLOR") else click.style(f"{kind}:", fg=COLOURS[kind], bold=True)
    click.echo(f"{label} {printable(problem)}" + (f"\n  {printable(advice)}" if advice else ""), err=True)


def size_text(size: float) -> str:
    for unit in ("B", "kB", "MB"):
        if abs(size) < 999.5:
            return f"{size:.0f} {unit}" if unit != "MB" else f"{size:.1f} MB"
        size /= 1000
    return f"{size:.2f} GB"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@contextlib.contextmanager
def progress_display(quiet: bool, verbose: bool) -> Iterator[Progress]:
    """A spinner on a terminal, a line for each step if verbose, and otherwise nothing."""
    if verbose:
        started = time.monotonic()
        yield lambda step: click.echo(f"[{time.monotonic() - started:5.2f} s] {printable(step)}", err=True)
    elif quiet or not (sys.stderr and sys.stderr.isatty()):
        yield silent
    else:
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("Starting") as status:
            yield lambda step: status.update(Text(printable(step)))
