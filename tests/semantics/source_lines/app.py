"""Tracebacks, warnings and inspect show source lines."""

import inspect
import os
import traceback
import warnings

import faulty


def main():
    try:
        faulty.divide(1, 0)
    except ZeroDivisionError as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        print(os.path.basename(frame.filename), frame.lineno, frame.line)
    print(
        inspect.getsource(faulty.divide),
        inspect.getsource(faulty.Ledger),
        inspect.getmodule(faulty.divide.__code__).__name__,
    )
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        faulty.grumble()
    print(warnings.formatwarning("m", UserWarning, seen[0].filename, seen[0].lineno).splitlines()[1:])
