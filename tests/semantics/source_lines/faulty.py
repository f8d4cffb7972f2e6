import warnings


class Ledger:
    rows = ()


def divide(a, b):
    return a / b


def grumble():
    warnings.warn("old")  # noqa: B028
