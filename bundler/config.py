"""Turn flags or keywords into Options."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bundler.options import Options


def load_options(given: Mapping[str, Any]) -> Options:
    """`given` holds only what the caller set, by field name."""
    values = {name: tuple(value) if isinstance(value, list) else value for name, value in given.items()}
    for name in values.keys() & {"path", "requirements", "trace"}:
        values[name] = tuple(map(Path, values[name]))
    if "output" in values:
        values["output"] = Path(values["output"])
    return Options(**values)
