"""Many threads import and read resources at once."""

import importlib
import pkgutil
import sys
from concurrent.futures import ThreadPoolExecutor


def load(n):
    name = "abc"[n % 3]
    return importlib.import_module(f"parts.{name}").SIZE + len(pkgutil.get_data("parts", "blob.txt"))


def main():
    sys.setswitchinterval(1e-6)
    with ThreadPoolExecutor(16) as pool:
        print(sum(pool.map(load, range(600))))
