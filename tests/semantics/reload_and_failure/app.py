"""What sys.modules holds after a reload, a failed import and a self-replacement."""

import importlib
import sys

import counter


def main():
    print(importlib.reload(counter) is counter, counter.RUNS)
    try:
        import broken  # noqa: F401
    except ZeroDivisionError:
        print("broken" in sys.modules, "bystander" in sys.modules)
    import swapped

    print(swapped)
