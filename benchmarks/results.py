"""What was measured: samples by metric, program and tool."""

import contextlib
import statistics
from collections.abc import Iterator
from enum import Enum, auto

from benchmarks.process import Failed


class Metric(Enum):
    """Times are in seconds; sizes and memory are in bytes."""

    REPEAT = auto()
    FIRST = auto()
    MEMORY = auto()
    BUILD = auto()
    REBUILD = auto()
    SIZE = auto()
    BUILD_MEMORY = auto()


Key = tuple[Metric, str, str]


class NotMeasured(Exception):
    """The run left this figure out."""


class Results:
    def __init__(self) -> None:
        self._samples: dict[Key, list[float]] = {}
        self.failures: dict[Key, str] = {}

    def add(self, metric: Metric, program: str, tool: str, sample: float) -> None:
        self._samples.setdefault((metric, program, tool), []).append(sample)

    @contextlib.contextmanager
    def noting_failure(self, metric: Metric, program: str, tool: str) -> Iterator[None]:
        """Let a failure spoil one figure, not the run."""
        try:
            yield
        except Failed as error:
            self.failures.setdefault((metric, program, tool), str(error))

    def has(self, metric: Metric, program: str, tool: str) -> bool:
        return (metric, program, tool) in self._samples or (metric, program, tool) in self.failures

    def median(self, metric: Metric, program: str, tool: str) -> float:
        key = (metric, program, tool)
        if key in self.failures:
            raise Failed(f"{tool} on {program}")
        if key not in self._samples:
            raise NotMeasured
        return statistics.median(self._samples[key])
