# /// script
# dependencies = ["lark==1.3.1"]
# ///
"""Grammars read with pkgutil.get_data, in a package that ships its own PyInstaller hook."""

from lark import Lark

GRAMMAR = """
start: CNAME "=" SIGNED_NUMBER ("," SIGNED_NUMBER)*
%import common (CNAME, SIGNED_NUMBER, WS)
%ignore WS
"""


def main():
    print(Lark(GRAMMAR, parser="lalr").parse("x = 1, -2.5").pretty())
