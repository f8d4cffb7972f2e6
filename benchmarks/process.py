"""Whole processes: their time, their memory, and whether they printed the right thing."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

TIME_LIMIT_S = 900
SAMPLE_INTERVAL_S = 0.05

Words = Sequence[str | Path]


class Failed(Exception):
    """A process ended badly, or printed the wrong thing."""


@dataclass(frozen=True)
class Command:
    words: Words
    cwd: Path
    environment: Mapping[str, str]
    expected: str | None = None


@dataclass(frozen=True)
class Finished:
    seconds: float
    output: str


def run(command: Command, watch: Callable[[int], None] | None = None) -> Finished:
    """Run to the end, calling `watch` with the process id now and then."""
    with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
        started = time.perf_counter()
        try:
            child = subprocess.Popen(
                command.words,
                cwd=command.cwd,
                env=command.environment,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                process_group=0,
            )
        except OSError as error:
            raise Failed(f"cannot start {Path(command.words[0]).name}: {error.strerror}") from None
        # wait(timeout=...) polls, which would round each time up by as much as 50 ms.
        limit = threading.Timer(TIME_LIMIT_S, _kill_group, [child.pid])
        limit.start()
        try:
            while watch and child.poll() is None:
                watch(child.pid)
                time.sleep(SAMPLE_INTERVAL_S)
            status = child.wait()
            seconds = time.perf_counter() - started
        finally:
            limit.cancel()
            _kill_group(child.pid)
        stdout.seek(0)
        stderr.seek(0)
        output = stdout.read().decode(errors="replace")
        if status:
            raise Failed(f"status {status}: {_cause(stderr.read().decode(errors='replace'))}")
    if command.expected is not None and output != command.expected:
        raise Failed(f"printed {output[-80:]!r} instead of {command.expected[-80:]!r}")
    return Finished(seconds, output)


def peak_memory(command: Command, watch: Callable[[int], None] | None = None) -> tuple[Finished, int]:
    """Also return the peak resident bytes of the command's largest process."""
    with tempfile.NamedTemporaryFile("r") as report:
        launcher: Words = [sys.executable, "-I", "-S", Path(__file__).with_name("peak.py"), report.name]
        return run(replace(command, words=[*launcher, *command.words]), watch), int(report.read())


def peak_tree_memory(command: Command) -> tuple[Finished, int]:
    """Also return the peak of all its processes together. A page that several share counts for each."""
    samples: list[int] = []
    finished, largest = peak_memory(command, lambda launcher: samples.append(_resident_below(launcher)))
    # Sampling can miss a short spike, which the kernel's own figure does not.
    return finished, max([largest, *samples])


def _resident_below(ancestor: int) -> int:
    children = defaultdict(list)
    for stat in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError, IndexError):
            fields = (stat / "stat").read_bytes().rpartition(b")")[2].split()
            children[int(fields[1])].append((int(stat.name), int(fields[21])))
    pages = 0
    pending = [ancestor]
    while pending:
        for process, resident in children.pop(pending.pop(), []):
            pages += resident
            pending.append(process)
    return pages * os.sysconf("SC_PAGE_SIZE")


def _kill_group(leader: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def _cause(errors: str) -> str:
    lines = re.findall(r"^error: .*", errors, re.M) or errors.strip().splitlines() or ["no message"]
    return lines[-1].strip()[:200]
