"""`bundle report`."""

from pathlib import Path

import click

from bundler.cli.console import one_line, size_text
from bundler.cli.reading import PATH, json_option, opened, save, say_json, target_option

EXAMPLES = """\b
Examples:
  bundle report app.pyz                   writes app.html
  bundle report app.pyz -o report.html
"""


@click.command("report", epilog=EXAMPLES, short_help="Write a page that maps a bundle's size.")
@click.argument("path", metavar="BUNDLE", type=PATH)
@click.option("-o", "--output", metavar="FILE", type=PATH, help="Default: the bundle's name, with .html.")
@target_option()
@json_option
def command(path: str, output: str | None, wanted: str | None, as_json: bool) -> None:
    """Write one HTML page, which works offline: a treemap of sizes, search, and the reason for each file."""
    from bundler.reports.page import render
    from bundler.reports.targets import choose, name_of

    with opened(path) as bundle:
        target = choose(bundle.manifest, wanted)
        page = render(Path(path).name, bundle.manifest, target, bundle.extents)
    output = output or f"{Path(path).name.removesuffix('.pyz')}.html"
    save(output, page, path)
    if output == "-":
        return
    if as_json:
        say_json({"output": output, "size": len(page), "target": name_of(target)})
    else:
        click.echo(one_line(f"Wrote {output} ({size_text(len(page))}). Open it in a browser."))
