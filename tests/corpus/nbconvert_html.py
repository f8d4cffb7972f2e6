# /// script
# dependencies = ["nbconvert==7.18.0"]
# ///
"""Exporters from entry points, and templates under the environment's share/ folder."""

import nbformat
from nbconvert import get_exporter


def main():
    cells = [nbformat.v4.new_markdown_cell("# Title", id="a"), nbformat.v4.new_code_cell("x = 1", id="b")]
    notebook = nbformat.v4.new_notebook(cells=cells)
    nbformat.validate(notebook)
    for kind in ("html", "markdown"):
        text, _ = get_exporter(kind)().from_notebook_node(notebook)
        print(kind, len(text), "Title" in text)
