"""multiprocessing with each start method, and no freeze_support call."""

import multiprocessing

import work


def main():
    for method in ("spawn", "forkserver", "fork"):
        with multiprocessing.get_context(method).Pool(2) as pool:
            print(method, pool.map(work.square, range(4)))
