"""`bundler.build()`."""

import os
from dataclasses import dataclass
from pathlib import Path

from bundler.config import load_options
from bundler.errors import BundleError as BundleError
from bundler.pipeline import run_build
from bundler.progress import silent


@dataclass(frozen=True)
class BuildResult:
    output: Path
    size: int
    warnings: tuple[str, ...]

    def __fspath__(self) -> str:
        return os.fspath(self.output)


def build(entry: str | os.PathLike[str] | None = None, **options: object) -> BuildResult:
    """Build a bundle as `bundle build` does, in the current folder, and print nothing.

    Each option is a keyword: `output=`, `no_source=True`, `include=["a", "b"]`, `with_=["requests"]`.
    Keywords override the project's [tool.bundle]. Raises BundleError for anything that the caller can mend.
    """
    outcome = run_build(load_options({"entry": entry and os.fspath(entry), **options}), silent)
    warnings = tuple(f"{notice.problem}\n  {notice.advice}" for notice in outcome.manifest.warnings)
    return BuildResult(outcome.output, outcome.output.stat().st_size, warnings)
