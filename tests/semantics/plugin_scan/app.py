"""Modules that no import statement names."""

import importlib
import pkgutil

import plugins


def main():
    for found in pkgutil.walk_packages(plugins.__path__, "plugins."):
        print(found.name, found.ispkg, importlib.import_module(found.name).__doc__)
