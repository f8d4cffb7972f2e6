"""Which Pythons a bundle runs on."""

import re

from bundle_runtime._targets import TIED_TO_MACHINE, TIED_TO_PYTHON
from bundler.target.interpreter import OLDEST_PYTHON
from bundler.target.model import Target
from bundler.walk.graph import Graph


def oldest_python(graph: Graph, target: Target) -> tuple[int, int]:
    """The lowest version that the project and every bundled distribution accept."""
    specifiers = [distribution.header("requires-python") for distribution, _ in graph.distributions.values()]
    minors = re.findall(r"(?:>=?|~=|==)\s*3\.(\d+)", ",".join([target.requires_python, *specifiers]))
    return min(target.machine.python, max([OLDEST_PYTHON, *((3, int(minor)) for minor in minors)]))


def describe(tied: str, oldest: tuple[int, int], graph: Graph, target: Target) -> str:
    machine = target.machine
    if tied == TIED_TO_MACHINE:
        return f"Python {machine.version} on {machine.platform}"
    if tied == TIED_TO_PYTHON:
        return f"Python {machine.version} on any platform"
    # An older Python may need backports that this one's environment does not have.
    minor = machine.python[1]
    while minor > oldest[1] and _has_requirements_for(f"3.{minor - 1}", graph, target):
        minor -= 1
    return f"Python 3.{minor} or later on any platform"


def _has_requirements_for(version: str, graph: Graph, target: Target) -> bool:
    here = target.machine.markers
    there = {**here, "python_version": version, "python_full_version": f"{version}.99"}
    return all(
        {requirement.name for requirement in distribution.requirements(there)}
        <= {requirement.name for requirement in distribution.requirements(here)}
        for distribution, _ in graph.distributions.values()
        if any("python_" in line for line in distribution.requirement_lines)
    )
