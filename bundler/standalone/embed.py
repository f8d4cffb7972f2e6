"""Add an interpreter to a plan, and make the launcher that stands before the bundle."""

import dataclasses
import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

from bundle_runtime import _archive
from bundle_runtime._start import EMBEDDED
from bundle_runtime._targets import TIED_TO_MACHINE
from bundler.errors import Notice
from bundler.manifest import How, Reason
from bundler.options import Options
from bundler.plan.codec import with_codec
from bundler.plan.model import Item, Plan, Unit
from bundler.progress import Progress
from bundler.scan.pool import Scanner
from bundler.standalone import contents, launcher
from bundler.standalone.elf import ElfTools
from bundler.standalone.installation import Installation, installation_of
from bundler.standalone.interpreter import embedded_python
from bundler.standalone.libraries import SystemLibraries
from bundler.standalone.licences import licences_of
from bundler.standalone.native import NativeParts
from bundler.standalone.runtime.machine import TCL, TIME_ZONES
from bundler.standalone.runtime.program import DECODER
from bundler.standalone.standard import TK_USERS, Library, choose_library, requested_names
from bundler.store import Store

LICENCES = f"{EMBEDDED}/licenses"
CHANGES = b"""\
This is a subset of CPython's standard library. One line was added to each of encodings, ssl, tkinter and zoneinfo.
Debugging sections were removed from native files, and their search paths for libraries were changed.
"""
MOST_NAMES = 5


def embed(plan: Plan, options: Options, store: Store, scratch: Path, progress: Progress) -> tuple[Plan, bytes]:
    """Return the plan, with its codec chosen, and the head of the file. Some items are files in `scratch`."""
    interpreter = plan.target.interpreter
    progress(f"Embedding Python {plan.target.machine.version}")
    requested = requested_names(plan, options)
    installation = installation_of(interpreter, not requested.isdisjoint(TK_USERS))
    tools = ElfTools(store, scratch)
    system = SystemLibraries(tools, installation.program)
    with closing(Scanner(interpreter, store)) as scanner:
        python = embedded_python(interpreter, installation, options.compression == "xz", tools, system, scanner)
        library = choose_library(plan, installation, requested, options, scanner)
        data = list(_data_items(plan, installation, library, requested))
        has_time_zones = any(item.path.startswith(TIME_ZONES) for item in data)
        modules = [*contents.runtime_items(scanner), *contents.module_items(library, has_time_zones, options, scanner)]
    native = NativeParts(tools, system, python.loaded)
    native.add_extensions(library, python.extensions)
    native.add_distributions(plan)

    libraries = {**python.libraries, **native.libraries}
    borrowed = [file for name, file in libraries.items() if not name.startswith("libpython")]
    licences, unlicensed = licences_of(borrowed, store)
    notices = (*plan.graph.notices, *_notices(system.missing, unlicensed))
    folders = [Unit(folder, (), None) for folder in (TCL, TIME_ZONES) if any(i.path.startswith(folder) for i in data)]
    plan = dataclasses.replace(
        _with_items(plan, [*modules, *native.items.values(), *data, *_licence_items(installation, licences)]),
        graph=dataclasses.replace(plan.graph, notices=notices),
        units={
            **plan.units,
            **native.units,
            **{unit.path: unit for unit in [*contents.module_units(library), *folders]},
        },
        absent={**library.absent, **plan.absent},
        tied=TIED_TO_MACHINE,
    )
    [plan] = with_codec([plan], options, store, progress)
    plan, decoder = _without_decoder(plan)
    files = {**python.files, **({DECODER: decoder} if decoder else {})}

    programs = [installation.program, *libraries.values(), *python.extensions.values(), *native.sources]
    linkings = map(tools.linking, [*programs, *[tools.saved(decoder)] * bool(decoder)])
    glibc = max(linking.glibc for linking in linkings if linking)
    runs_on = f"{plan.target.machine.platform} with glibc {glibc[0]}.{glibc[1]} or later"
    # The runtime looks for this name, to be sure that the launcher and the bundle are of one build.
    listing = "".join(f"{path} {len(content)}\n" for path, content in files.items()).encode()
    reason = Reason(How.RUNTIME, detail="lists the interpreter's files, which are packed before the archive")
    plan = _with_items(plan, [Item(f"{EMBEDDED}/{launcher.folder_name(files)}", listing, len(listing), reason=reason)])
    version = plan.target.machine.markers["python_full_version"]
    plan = dataclasses.replace(plan, runs_on=f"{runs_on}; Python {version} is inside")
    return plan, launcher.head(python.program, files, runs_on, store)


def _with_items(plan: Plan, items: Iterable[Item]) -> Plan:
    return dataclasses.replace(plan, items={**plan.items, **{item.path: item for item in items}})


def _data_items(plan: Plan, installation: Installation, library: Library, requested: set[str]) -> Iterator[Item]:
    has_tk = "_tkinter" in library.extensions or installation.tcl
    if has_tk and "tkinter/__init__.py" in library.files:
        yield from contents.tcl_items(installation)
    if "zoneinfo" in requested and "tzdata/__init__.py" not in plan.items:
        yield from contents.time_zone_items(installation)


def _licence_items(installation: Installation, texts: dict[str, bytes]) -> Iterator[Item]:
    own = Path(installation.modules, "LICENSE.txt")
    python = {"python/LICENSE.txt": own.read_bytes()} if own.is_file() else {}
    reason = Reason(How.RUNTIME, detail="a licence of the interpreter or of a system library")
    for name, text in {**python, "python/CHANGES.txt": CHANGES, **texts}.items():
        yield Item(f"{LICENCES}/{name}", text, len(text), reason=reason)


def _without_decoder(plan: Plan) -> tuple[Plan, bytes]:
    """The zstd decoder moves to the interpreter's folder."""
    items = dict(plan.items)
    decoder = items.pop(_archive.DECODER, None)
    if decoder is None:
        return plan, b""
    assert isinstance(decoder.content, bytes)
    units = {
        path: dataclasses.replace(unit, needs=tuple(need for need in unit.needs if need != decoder.path))
        for path, unit in plan.units.items()
        if path != decoder.path
    }
    return dataclasses.replace(plan, items=items, units=units), decoder.content


def _notices(missing: dict[str, str], unlicensed: list[str]) -> Iterator[Notice]:
    def some(names: list[str]) -> str:
        return ", ".join(names[:MOST_NAMES]) + f" and {len(names) - MOST_NAMES} more" * (len(names) > MOST_NAMES)

    if missing:
        names = [f"{name} (for {os.path.basename(user)})" for name, user in sorted(missing.items())]
        yield Notice(
            f"some libraries are not on this machine, so they are not in the bundle: {some(names)}",
            "If the program uses those parts, install the libraries and build again.",
        )
    if unlicensed:
        yield Notice(
            f"no licence was found for {some(sorted(map(os.path.basename, unlicensed)))}",
            "Add the texts with --data before you pass the program on.",
        )
