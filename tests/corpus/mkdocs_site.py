# /// script
# dependencies = ["mkdocs==1.6.1"]
# ///
"""Themes and plug-ins found through entry points, whose folders are copied into the site."""

import pathlib
import tempfile

from mkdocs.commands.build import build
from mkdocs.config import load_config


def main():
    with tempfile.TemporaryDirectory() as folder:
        root = pathlib.Path(folder)
        (root / "docs").mkdir()
        (root / "docs" / "index.md").write_text("# Title\n\n!!! note\n    Text\n")
        (root / "mkdocs.yml").write_text("site_name: p\ntheme: readthedocs\nmarkdown_extensions: [admonition]\n")
        build(load_config(str(root / "mkdocs.yml")))
        print(sorted(path.name for path in (root / "site").rglob("*")))
        print("admonition note" in (root / "site" / "index.html").read_text())
