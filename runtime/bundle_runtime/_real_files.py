"""Real files for bundled ones. It needs nothing of the standard library that a start has not loaded."""

from __future__ import annotations

from ._importer import unit_of
from ._mount import Mount


def real_file(mount: Mount, inside: str, with_neighbours: bool = False) -> str:
    """Unpack a file or folder, with its whole package if that needs real files, and return its path."""
    # A name that the bundle lacks still gets a path, beside what would have been its neighbours.
    is_file = with_neighbours and "/" in inside and mount.folder(inside) is None
    present = inside.rpartition("/")[0] if is_file else inside
    while present and mount.entry(present) is None:
        present = present.rpartition("/")[0]
    if inside and not present:
        return mount.virtual(inside)
    mount.tree.ensure(unit_of(mount, present) or present)
    return mount.tree.path_of(inside)
