"""Decide where one machine's dependencies come from: the environment, a private install, or one on top of the other."""

import dataclasses
import os
from dataclasses import dataclass
from pathlib import Path

from bundler.provision.declared.declaration import Declaration
from bundler.provision.declared.project import Project
from bundler.provision.declared.wanted import Wanted, applying
from bundler.provision.installing.install import Private, install, stand_in, stand_in_for
from bundler.provision.installing.uv import Uv
from bundler.provision.machines.destinations import Destination, home_of
from bundler.provision.satisfaction import Installed, Needs, direct_url, installed_in, provider, satisfies
from bundler.target.model import Interpreter


@dataclass(frozen=True)
class Supply:
    site_folders: tuple[Path, ...]
    prefix: Path
    declared: tuple[str, ...]
    label: str
    origin: str


def supply(declaration: Declaration, chosen: Interpreter, uses_environment: bool, to: Destination, uv: Uv) -> Supply:
    """`uses_environment` is whether the application may import what the environment has and nothing declares."""
    markers, installed = to.machine.markers, installed_in(chosen.site_folders)
    project = declaration.owner if isinstance(declaration.owner, Project) else None
    own = project.name if project else ""
    pins = declaration.pins(to)
    pinned, added = tuple(pin.wanted for pin in pins), applying(declaration.added, markers)
    base = Needs(pinned, applying(declaration.wanted, markers), applying(declaration.constraints, markers))
    needs = dataclasses.replace(base, wanted=(*base.wanted, *added))
    sources = " and ".join([*declaration.sources, *(["--with"] if declaration.added else [])])
    environment = _shown(chosen.prefix)
    if satisfies(installed, needs, own, to):
        origin = f"the environment {environment}" + (f", which satisfies {sources}" if sources else "")
        return Supply(chosen.site_folders, chosen.prefix, _declared(needs, installed, to), environment, origin)

    itself = (stand_in(own, project.version or "0"),) if project and own else ()
    if uses_environment and _can_build_on(installed, declaration, base, own, home_of(chosen), to):
        private = top_up(installed, needs, own, to, uv, itself)
        sites = (private.site, *chosen.site_folders)
        label = f"{environment}, nor by {sources}"
        origin = f"{sources}, installed by uv on top of the environment {environment}"
    else:
        mirrored = uv.settings.replaces_public_index
        files = tuple(pin.file_for(to, by_name_if_public=mirrored) for pin in pins)
        private = install(dataclasses.replace(needs, pinned=files), to, uv, itself)
        sites = (private.site,)
        label = f"the dependencies from {sources}"
        origin = f"{sources}, installed by uv in the build cache"
    # A URL or a folder may have told its name only now.
    direct = [each.key for each in installed_in([private.site]).values() if direct_url(each)]
    declared = _declared(needs, installed_in(sites), to)
    is_unnamed = any(not each.name for each in needs.wanted)
    return Supply(sites, private.prefix, (*declared, *(direct if is_unnamed else ())), label, origin)


def _can_build_on(
    installed: Installed, declaration: Declaration, base: Needs, own: str, home: Destination, to: Destination
) -> bool:
    """Whether the environment is the application's, and lacks only what --with or another machine adds."""
    if to.is_home:
        return satisfies(installed, base, own, to)
    # A lock, or a file of hashes, says exactly what each machine gets.
    if declaration.lock or any(each.hashes for each in declaration.wanted):
        return False
    markers = home.machine.markers
    at_home = Needs((), applying(declaration.wanted, markers), applying(declaration.constraints, markers))
    return satisfies(installed, at_home, own, home)


def top_up(installed: Installed, needs: Needs, own: str, to: Destination, uv: Uv, itself: tuple[str, ...]) -> Private:
    """Install only what is missing or does not run there. Of the latter, keep the versions if that is possible."""
    usable = {key: each for key, each in installed.items() if key != own and to.runs(each)}
    others = (each for key, each in installed.items() if key != own and key not in usable)
    preferred = tuple(f"{each.key}=={each.version.partition('+')[0]}" for each in others if each.version[:1].isdigit())
    wanted = tuple(_by_name_if_met(each, usable, to) for each in needs.wanted)
    held = tuple(Wanted(each.name, each.place, specifier=each.specifier) for each in needs.pinned if each.specifier)
    stand_ins = (*map(stand_in_for, usable.values()), *itself)
    return install(Needs((), wanted, (*needs.constraints, *held)), to, uv, stand_ins, preferred)


def _by_name_if_met(wanted: Wanted, installed: Installed, to: Destination) -> Wanted:
    found = provider(wanted, installed, to)
    return dataclasses.replace(wanted.by_name(), name=found.key) if found else wanted


def _declared(needs: Needs, installed: Installed, to: Destination) -> tuple[str, ...]:
    wanted = (each if each.name else _by_name_if_met(each, installed, to) for each in (*needs.pinned, *needs.wanted))
    return tuple(dict.fromkeys(each.plain for each in wanted if each.name))


def _shown(path: Path) -> str:
    return os.path.relpath(path) if path.is_relative_to(Path.cwd()) and path != Path.cwd() else str(path)
