# /// script
# dependencies = ["bokeh==3.9.2"]
# ///
"""Jinja templates and megabytes of JavaScript read from the package."""

from bokeh.embed import file_html
from bokeh.plotting import figure
from bokeh.resources import INLINE


def main():
    plot = figure(title="Squares")
    plot.line([1, 2, 3], [1, 4, 9])
    page = file_html(plot, INLINE, "Report", theme="dark_minimal")
    print("Squares" in page, page.count("<script"), len(page) // 100_000)
