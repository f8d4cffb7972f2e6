import re
from collections import Counter
from importlib import resources

import click
from rich.console import Console
from rich.table import Table


@click.command()
@click.version_option(package_name="wordcount")
@click.option("--top", default=5, show_default=True, help="How many words to show.")
@click.argument("text", type=click.File(encoding="utf-8", errors="replace"), default="-")
def main(top, text):
    """Show the most frequent words of TEXT, apart from the common small ones."""
    common = set(resources.files("wordcount").joinpath("stopwords.txt").read_text(encoding="utf-8").split())
    counts = Counter(word for word in re.findall(r"\w+", text.read().lower()) if word not in common)
    table = Table("word", "count")
    for word, count in counts.most_common(top):
        table.add_row(word, str(count))
    Console().print(table)
