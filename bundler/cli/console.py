"""How the commands speak: messages and progress on standard error, results on standard output."""

import contextlib
import os
import re
import sys
import time
from collections.abc import Iterable, Iterator, Sequence

import click

from bundler.progress import Progress, silent

COLOURS = {"error": "red", "warning": "yellow"}
# Control characters but for tab and newline, the marks that reorder or break a line, and undecodable bytes.
UNPRINTABLE = r"\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff"
# A longer cell pushes its own row out, and not every row.
WIDEST_COLUMN = 48


def _escaped(match: re.Match[str]) -> str:
    return repr(match[0])[1:-1]


def printable(text: str) -> str:
    """Names come from users and from bundles. They must not be able to drive the terminal."""
    return re.sub(f"[{UNPRINTABLE}]", _escaped, text)


def one_line(text: str) -> str:
    """Nor may they forge a line of a listing."""
    return text if text.isprintable() else re.sub(rf"[\t\n{UNPRINTABLE}]", _escaped, text)


def _styled(text: str, colour: str | None = None) -> str:
    """click drops the style again where the stream is no terminal."""
    is_plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return text if is_plain else click.style(text, fg=colour, bold=True)


def heading(text: str) -> str:
    return _styled(one_line(text))


def say_problem(kind: str, problem: str, advice: str) -> None:
    label = _styled(f"{kind}:", COLOURS[kind])
    click.echo(f"{label} {printable(problem)}" + (f"\n  {printable(advice)}" if advice else ""), err=True)


def say_lines(*sections: Iterable[str]) -> None:
    """Print each section that has any lines, with a blank line between them."""
    click.echo("\n\n".join(filter(None, map("\n".join, sections))))


def table(rows: Iterable[Sequence[str]], alignments: str, titles: Sequence[str] = ()) -> Iterator[str]:
    """Align columns, each by its "<" or ">".

    rich would wrap or cut a row to fit the terminal, which defeats grep, and is slow at 100,000 rows.
    """
    cells = [[one_line(cell) for cell in row] for row in ([titles, *rows] if titles else rows)]
    widths = [min(WIDEST_COLUMN, max(map(len, column))) for column in zip(*cells, strict=True)]
    pattern = "".join(f"  {{:{alignment}{width or ''}}}" for alignment, width in zip(alignments, widths, strict=False))
    for number, row in enumerate(cells):
        line = pattern.format(*row).rstrip()
        yield _styled(line) if titles and not number else line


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
