"""The `bundle` command. Each subcommand is a module here with a `command`, imported only when it is used."""

import importlib
import os
import signal
import sys
from types import FrameType
from typing import NoReturn

import click

from bundler import __version__
from bundler.cli.console import say_problem
from bundler.errors import BundleError, suggest

COMMANDS = ("build", "trace", "inspect", "why", "report", "diff", "sbom", "verify", "extract", "cache")
EXAMPLES = """\b
Examples:
  bundle build app:main -o app.pyz
  bundle build script.py
  bundle build black --with black
"""


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if ctx.resilient_parsing:
                return None
            ctx.fail(f"No such command '{cmd_name}'. {suggest(cmd_name, COMMANDS)}".strip())
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command


@click.group(cls=_Commands, epilog=EXAMPLES, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="bundle", message="%(prog)s %(version)s")
def commands() -> None:
    """Turn a Python application and its dependencies into one file."""


def _terminate(number: int, frame: FrameType | None) -> NoReturn:
    raise SystemExit(128 + number)  # so that cleaning up happens


def main() -> None:
    """The one place where errors become a message and a status."""
    signal.signal(signal.SIGTERM, _terminate)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a file name is no reason to fail, whatever the locale
            stream.reconfigure(errors="backslashreplace")
    try:
        status = commands.main(prog_name="bundle", standalone_mode=False)
        if sys.stdout:
            sys.stdout.flush()
    except BundleError as error:
        say_problem("error", error.problem, error.advice)
        status = 1
    except click.ClickException as error:
        error.show()
        status = error.exit_code
    except (click.Abort, KeyboardInterrupt):
        status = 128 + signal.SIGINT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    except OSError as error:
        place = f"{os.fsdecode(error.filename)}: " if isinstance(error.filename, str | bytes | os.PathLike) else ""
        say_problem("error", f"{place}{error.strerror or error}", "Mend that, and run the command again.")
        status = 1
    sys.exit(status)
