# /// script
# dependencies = ["pylint==4.2.0"]
# ///
"""Checkers loaded by listing a folder, and inference that reads the standard library's source."""

import pathlib
import tempfile

from pylint.lint import Run
from pylint.reporters import CollectingReporter


def main():
    reporter = CollectingReporter()
    with tempfile.TemporaryDirectory() as folder:
        source = pathlib.Path(folder, "sample.py")
        source.write_text("import collections\nimport os\n\nprint(collections.OrderedDict().nothing)\n")
        Run([str(source), "--persistent=n", "--load-plugins=pylint.extensions.docstyle"], reporter, exit=False)
    print(sorted(message.symbol for message in reporter.messages))
