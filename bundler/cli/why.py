"""`bundle why`."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import click

from bundler.cli.console import heading, one_line, say_lines
from bundler.cli.reading import PATH, json_option, opened, say_json, target_option
from bundler.errors import BundleError

EXAMPLES = """\b
Examples:
  bundle why app.pyz yaml.parser           a module
  bundle why app.pyz PyYAML                a distribution
  bundle why app.pyz certifi/cacert.pem    a file
"""


@click.command("why", epilog=EXAMPLES, short_help="Show why a module is in a bundle, or is not.")
@click.argument("path", metavar="BUNDLE", type=PATH)
@click.argument("name", metavar="MODULE")
@target_option()
@json_option
def command(path: str, name: str, wanted: str | None, as_json: bool) -> None:
    """Show the chain of imports, requirements, hooks and options that brought MODULE in, or why it is absent.

    MODULE may also be a distribution's name, or a path in the bundle.
    """
    from bundler.reports.targets import choose, name_of
    from bundler.reports.why import why

    with opened(path) as bundle:
        target = choose(bundle.manifest, wanted)
        answer = why(bundle.manifest, target, name)
        quotes = bundle.quote(target, ((step.file, step.line) for step in answer.chain))
    steps = [dataclasses.asdict(step) | {"code": quotes.get((step.file, step.line), "")} for step in answer.chain]
    if as_json:
        say_json({"query": name, "target": name_of(target), **dataclasses.asdict(answer), "chain": steps})
        click.get_current_context().exit(int(answer.status == "unknown"))
    if answer.status == "unknown":
        near = f"Did you mean {', '.join(map(repr, answer.near))}? " if answer.near else ""
        raise BundleError(answer.summary.rstrip("."), f"{near}`bundle inspect --files` lists every file.")
    which = f" (target {name_of(target)})" if len(bundle.manifest.targets) > 1 and answer.chain else ""
    say_lines([one_line(answer.summary + which)], _chain(steps), map(one_line, answer.notes))


def _chain(steps: list[dict[str, Any]]) -> Iterator[str]:
    for number, step in enumerate(steps, 1):
        yield f"{number:3}. {heading(step['name'])} {one_line(step['text'])}"
        if step["line"]:
            yield one_line(f"       {step['file']}:{step['line']}  {step['code']}".rstrip())
