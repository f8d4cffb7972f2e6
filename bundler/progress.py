"""How stages tell their caller what they are doing. Only the command line prints."""

from collections.abc import Callable

Progress = Callable[[str], None]


def silent(step: str) -> None:
    """Ignore a step."""
