"""Files left open are flushed at exit, and garbage is collected while the program runs."""

import gc
import weakref

LOG = open(1, "w", closefd=False)  # noqa: SIM115


class Node:
    def __init__(self):
        self.loop = self


EARLY = Node()


def main():
    global EARLY
    watch, EARLY = weakref.ref(EARLY), None
    gc.collect()
    LOG.write(f"never flushed by hand: {gc.isenabled()} {watch() is None}\n")
