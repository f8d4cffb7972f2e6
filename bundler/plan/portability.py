"""Which Pythons a bundle runs on."""

import re

from bundle_runtime._targets import TIED_TO_MACHINE, TIED_TO_PYTHON
from bundler.options import Options
from bundler.target.interpreter import OLDEST_PYTHON
from bundler.target.model import Target
from bundler.walk.graph import Graph

PLATFORM_MARKER = re.compile(r";.*\b(?:sys_platform|os_name|platform_(?:system|machine))\b")


def tie_of(has_native_code: bool, graph: Graph, target: Target, options: Options) -> str:
    distributions = [distribution for distribution, _ in graph.distributions.values()]
    # Whoever names machines gets each its own wheels and requirements, which may be wrong for any other.
    tags = (
        [tag for item in distributions for tag in re.findall(r"(?m)^Tag: *(\S+)", item.read("WHEEL"))]
        if options.platform or options.python_version
        else []
    )
    lines = [
        *target.declared,
        *(line for item in distributions for line in item.requirement_lines if "extra" not in line),
    ]
    is_specific = any(not tag.endswith("-none-any") for tag in tags) or (
        bool(options.platform) and any(map(PLATFORM_MARKER.search, lines))
    )
    return TIED_TO_MACHINE if has_native_code or is_specific else TIED_TO_PYTHON if options.no_source else ""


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
