"""Generated projects: very many modules, and very much data."""

import random
import shutil
import zlib
from pathlib import Path

from benchmarks.measure import SHORT_RUN_FACTOR, a_third
from benchmarks.process import Failed, peak_tree_memory, run
from benchmarks.programs import Program
from benchmarks.results import Metric, Results
from benchmarks.tools import BUNDLE
from benchmarks.workshop import Workshop, write_project

FEW, MANY = "2,000 modules", "20,000 modules"
MODULE_COUNTS = {FEW: 2_000, MANY: 20_000}
MODULES_PER_PACKAGE = 100
LARGE = "large input"
FULL_SIZE = 3 * 10**9
FULL_FILE_COUNT = 100_000
FILES_PER_FOLDER = 1_000
CHUNK_SIZE = 1 << 20
NO_DEPENDENCIES = Program("generated", "")

MODULE = '''\
"""Generated module {number}."""

NUMBER = {number}


class Account{number}:
    def __init__(self, entries):
        self.entries = list(entries)

    def total(self):
        return sum(entry * NUMBER for entry in self.entries)


def describe(account):
    return f"account {number} holds {{account.total()}}"
'''

READER = """\
import zlib
from importlib import resources

import store


def main():
    root = resources.files(store)
    checksum = 0
    with root.joinpath("large.bin").open("rb") as file:
        while chunk := file.read(1 << 20):
            checksum = zlib.crc32(chunk, checksum)
    files = (file for folder in root.joinpath("small").iterdir() for file in folder.iterdir())
    print(checksum, sum(int(file.read_bytes()) for file in files))
"""


def file_count(size: int) -> int:
    """A smaller large input has fewer files in proportion."""
    return max(1, FULL_FILE_COUNT * size // FULL_SIZE)


def scale(workshop: Workshop, results: Results, runs: int) -> None:
    with workshop.scratch() as scratch:
        outputs = {name: _write_modules(scratch / str(count), count) for name, count in MODULE_COUNTS.items()}
        for _ in range(a_third(runs)):
            for name, count in MODULE_COUNTS.items():
                project, bundle = scratch / str(count), scratch / f"{count}.pyz"
                bundle.unlink(missing_ok=True)
                with workshop.scratch() as empty, results.noting_failure(Metric.BUILD, name, BUNDLE.name):
                    build = workshop.build_command(NO_DEPENDENCIES, BUNDLE, project, bundle, empty)
                    results.add(Metric.BUILD, name, BUNDLE.name, run(build).seconds)
        for turn in range(1 + runs * SHORT_RUN_FACTOR):
            for name, count in MODULE_COUNTS.items():
                with results.noting_failure(Metric.REPEAT, name, BUNDLE.name):
                    start = workshop.run_command(BUNDLE, scratch / f"{count}.pyz", scratch, outputs[name])
                    seconds = run(start).seconds
                    if turn:
                        results.add(Metric.REPEAT, name, BUNDLE.name, seconds)


def large_input(workshop: Workshop, results: Results, size: int) -> None:
    with workshop.scratch() as scratch:
        project, bundle = scratch / "project", scratch / "app.pyz"
        with results.noting_failure(Metric.BUILD_MEMORY, LARGE, BUNDLE.name):
            # The input, the build cache, the bundle and a temporary or unpacked copy.
            if shutil.disk_usage(scratch).free < 4 * size:
                raise Failed(f"needs {4 * size / 1e9:.0f} GB of free disk; make room, or lower --large-size")
            expected = _write_data(project, size)
            finished, peak = peak_tree_memory(workshop.build_command(NO_DEPENDENCIES, BUNDLE, project, bundle, scratch))
            results.add(Metric.BUILD, LARGE, BUNDLE.name, finished.seconds)
            results.add(Metric.BUILD_MEMORY, LARGE, BUNDLE.name, peak)
            results.add(Metric.SIZE, LARGE, BUNDLE.name, bundle.stat().st_size)
            shutil.rmtree(project)
            with results.noting_failure(Metric.MEMORY, LARGE, BUNDLE.name):
                finished, peak = peak_tree_memory(workshop.run_command(BUNDLE, bundle, scratch, expected))
                results.add(Metric.FIRST, LARGE, BUNDLE.name, finished.seconds)
                results.add(Metric.MEMORY, LARGE, BUNDLE.name, peak)


def _write_modules(project: Path, count: int) -> str:
    """Write a program that imports ten modules, though a walk reaches them all. Return what it prints."""
    packages = range(count // MODULES_PER_PACKAGE)
    for package in packages:
        folder = project / "many" / f"p{package}"
        folder.mkdir(parents=True)
        numbers = range(package * MODULES_PER_PACKAGE, (package + 1) * MODULES_PER_PACKAGE)
        for number in numbers:
            (folder / f"m{number}.py").write_text(MODULE.format(number=number))
        (folder / "__init__.py").touch()
        (folder / "everything.py").write_text("".join(f"from . import m{number}\n" for number in numbers))
    (project / "many" / "__init__.py").touch()
    (project / "many" / "everything.py").write_text("".join(f"import many.p{n}.everything\n" for n in packages))
    chosen = range(0, count, count // 10)
    imports = "".join(f"from many.p{number // MODULES_PER_PACKAGE} import m{number}\n" for number in chosen)
    total = " + ".join(f"m{number}.NUMBER" for number in chosen)
    write_project(project, f"{imports}def main():\n    print({total})\ndef unused():\n    import many.everything\n")
    return f"{sum(chosen)}\n"


def _write_data(project: Path, size: int) -> str:
    """Write a program that reads every byte of its data. Return what it prints."""
    package = write_project(project, READER) / "store"
    package.mkdir()
    (package / "__init__.py").touch()
    noise = random.Random(0)
    checksum = 0
    with (package / "large.bin").open("wb") as file:
        for offset in range(0, size, CHUNK_SIZE):
            length = min(CHUNK_SIZE, size - offset)
            # Three quarters noise: at full size the bundle passes 2 GiB however well it is compressed.
            chunk = noise.randbytes(length * 3 // 4).ljust(length)
            checksum = zlib.crc32(chunk, checksum)
            file.write(chunk)
    numbers = range(file_count(size))
    for number in numbers:
        folder = package / "small" / str(number // FILES_PER_FOLDER)
        if number % FILES_PER_FOLDER == 0:
            folder.mkdir(parents=True)
        (folder / f"{number}.txt").write_text(f"{number}\n")
    return f"{checksum} {sum(numbers)}\n"
