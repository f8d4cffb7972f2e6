# /// script
# dependencies = ["markdown==3.11.4"]
# ///
"""importlib.metadata sees the bundled distributions."""

from importlib import metadata

import markdown


def main():
    print(metadata.version("Markdown") == markdown.__version__, metadata.metadata("markdown")["Name"])
    print(metadata.entry_points(group="markdown.extensions")["toc"].load().__name__)
    print(metadata.packages_distributions()["markdown"], [d.name for d in metadata.distributions()].count("Markdown"))
