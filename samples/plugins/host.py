"""Load each plug-in bundle that is named on the command line into an engine of its own, and call them all."""

import sys

import bundle_runtime


def load(bundle):
    engine = bundle_runtime.ImportEngine()
    engine.path.append(bundle)
    return engine.import_module("plugin")


def main():
    bundle_runtime.install()
    plugins = [load(bundle) for bundle in sys.argv[1:]]
    for plugin in plugins:
        print(plugin.describe("1.0-nightly"))
    print("the host has imported packaging:", "packaging" in sys.modules)
