"""`bundle cache`."""

import json
from datetime import UTC, datetime

import click

from bundler import cache
from bundler.cli.console import printable, size_text
from bundler.errors import BundleError

JSON_FORMAT = 1
EXAMPLES = """\b
Examples:
  bundle cache list
  bundle cache prune --days 7
  BUNDLE_CACHE=/srv/cache bundle cache clear
"""


@click.group("cache", epilog=EXAMPLES, short_help="List or remove what bundles and builds have cached.")
def command() -> None:
    """List or remove the files that this user's bundles have unpacked, and the build cache."""


@command.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def list_entries(as_json: bool) -> None:
    """Show each entry's size and last use, and whether it is in use."""
    entries = cache.entries()
    if as_json:
        click.echo(json.dumps({"format": JSON_FORMAT, "entries": [_as_json(entry) for entry in entries]}, indent=2))
        return
    for folder in dict.fromkeys(entry.path.parent for entry in entries):
        click.echo(printable(str(folder)))
        for entry in entries:
            if entry.path.parent == folder:
                used = f"{datetime.fromtimestamp(entry.last_use):%Y-%m-%d %H:%M}"
                state = "in use" if entry.is_in_use else ""
                line = f"  {size_text(entry.size):>9}  {used}  {state:6}  {entry.path.name}  {entry.source}"
                click.echo(printable(line.rstrip()))
    click.echo(_summary(entries) if entries else "The cache is empty.")


@command.command("prune")
@click.option(
    "--days",
    type=click.FloatRange(min=0),
    default=cache.UNUSED_DAYS,
    show_default=True,
    help="Remove what was not used for this long.",
)
def prune(days: float) -> None:
    """Remove old entries, and superseded versions of each program."""
    _report(cache.prune(days))


@command.command("clear")
def clear() -> None:
    """Remove everything that is not in use."""
    _report(cache.clear())


def _as_json(entry: cache.Entry) -> dict[str, object]:
    return {
        "kind": entry.kind,
        "path": str(entry.path),
        "size": entry.size,
        "last_use": datetime.fromtimestamp(entry.last_use, UTC).isoformat(timespec="seconds"),
        "in_use": entry.is_in_use,
        "source": entry.source or None,
    }


def _summary(entries: list[cache.Entry] | tuple[cache.Entry, ...]) -> str:
    count = f"{len(entries):,} {'entry' if len(entries) == 1 else 'entries'}"
    return f"{count}, {size_text(sum(entry.size for entry in entries))}"


def _report(removal: cache.Removal) -> None:
    click.echo(f"Removed {_summary(removal.removed)}" if removal.removed else "Nothing was removed.")
    for entry in removal.in_use:
        click.echo(printable(f"Kept {entry.path}, which is in use"))
    if removal.failed:
        raise BundleError(
            f"cannot remove {', '.join(str(entry.path) for entry in removal.failed)}",
            "Check that the folder is writable and not mounted read-only.",
        )
