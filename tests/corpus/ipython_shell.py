# /// script
# dependencies = ["ipython==9.19.1"]
# ///
"""Magics and extensions loaded by name, and completion through a child interpreter."""

import jedi
from IPython.core.interactiveshell import InteractiveShell


def main():
    shell = InteractiveShell.instance()
    shell.run_line_magic("load_ext", "autoreload")
    shell.run_cell("squares = [n * n for n in range(4)]")
    print(shell.user_ns["squares"], shell.run_line_magic("who_ls", ""))
    print([completion.name for completion in jedi.Script("import math\nmath.lo").complete()])
