"""What a bundled folder holds, for pkgutil and for PEP 302's `list_modules` and `list_files`."""

from __future__ import annotations

import os

from ._archive import ABOVE, DECODER, FOLDER, PREFIX, SCRIPT_TEMPLATES
from ._importer import SUFFIXES, BundleFinder
from ._mount import Mount

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

# These stand at a bundle's root, and would not be in site-packages.
INTERNAL = (__package__, ABOVE, DECODER.partition("/")[0], PREFIX, SCRIPT_TEMPLATES)


def modules_of(finder: BundleFinder, prefix: str) -> Iterator[tuple[str, bool]]:
    """Each module's name and whether it is a package, in the order that pkgutil lists a real folder."""
    mount, found = finder.mount, {}
    table = mount.folder(finder.folder) if not finder.is_repeat else None
    for name, entry in table.items() if table else ():
        stem, dot, _ = name.partition(".")
        inside = mount.folder(f"{finder.folder}/{name}".lstrip("/")) if entry[0] == FOLDER else None
        if inside:
            if not dot and any("__init__" + suffix in inside.page("__init__") for suffix in SUFFIXES):
                found[stem] = True
        elif stem and stem != "__init__" and name[len(stem) :] in SUFFIXES:
            found.setdefault(stem, False)
    if finder.unit and not mount.is_virtual(finder.path):  # the package may have written more
        import pkgutil

        found = {**dict(pkgutil.iter_importer_modules(finder.on_disk())), **found}  # type: ignore[attr-defined]
    return ((prefix + name, is_package) for name, is_package in sorted(found.items()))


def files_below(mount: Mount, folder: str, path: str) -> list[str]:
    """`folder` and `path` name the same place: within the bundle, and as the program sees it."""
    files = []
    table = mount.folder(folder)
    for name, entry in table.items() if table else ():
        if entry[0] != FOLDER:
            files.append(os.path.join(path, name))
        elif folder or name not in INTERNAL:
            files += files_below(mount, f"{folder}/{name}".lstrip("/"), os.path.join(path, name))
    return files
