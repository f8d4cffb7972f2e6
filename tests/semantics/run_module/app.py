"""PEP 338 and PEP 366: a package run as a script, with relative imports."""

import runpy


def main():
    names = runpy.run_module("tool", run_name="__main__", alter_sys=True)
    print(names["__spec__"].name, names["__file__"].endswith("__main__.py"))
