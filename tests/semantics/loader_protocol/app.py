"""Every method of the PEP 302 and PEP 451 loader, with its errors."""

import os
import sys

import shop.till


def failure(call, *args):
    try:
        call(*args)
    except ImportError:
        return "ImportError"
    except OSError as error:
        return type(error).__name__


def main():
    loader, name = shop.till.__loader__, "shop.till"
    print(shop.till.logo())
    print(loader is shop.till.__spec__.loader, loader.is_package(name), shop.__loader__.is_package("shop"))
    print(loader.get_filename(name) == shop.till.__file__ == loader.get_code(name).co_filename)
    print(repr(loader.get_source(name)))
    print(failure(loader.get_data, os.path.join(shop.__path__[0], "absent.bin")))
    print([failure(getattr(loader, method), "absent") for method in ("get_code", "get_source", "get_filename")])
    finder = sys.path_importer_cache[shop.__path__[0]]
    print(finder.find_spec(name).origin == shop.till.__file__, finder.find_spec("shop.absent"))
    print(
        shop.till.__package__,
        shop.__package__,
        hasattr(shop.till, "__path__"),
        repr(shop).startswith("<module 'shop' from"),
    )
