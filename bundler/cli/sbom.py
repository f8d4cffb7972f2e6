"""`bundle sbom`."""

import json

import click

from bundler.cli.reading import PATH, opened, save, target_option

EXAMPLES = """\b
Examples:
  bundle sbom app.pyz
  bundle sbom app.pyz -o app.cdx.json
"""


@click.command("sbom", epilog=EXAMPLES, short_help="Print a bundle's bill of materials.")
@click.argument("path", metavar="BUNDLE", type=PATH)
@click.option("-o", "--output", metavar="FILE", type=PATH, default="-", help="Default: standard output.")
@target_option("all of them")
@click.option("--json", is_flag=True, expose_value=False, help="Changes nothing: the output is always JSON.")
def command(path: str, output: str, wanted: str | None) -> None:
    """Print CycloneDX 1.6 JSON, with each distribution's version, package URL, licence and dependencies."""
    from bundler.reports.sbom import sbom
    from bundler.reports.targets import matching

    with opened(path) as bundle:
        document = sbom(bundle.manifest, matching(bundle.manifest, wanted), bundle.sha256())
    save(output, json.dumps(document, indent=2).encode() + b"\n", path)
