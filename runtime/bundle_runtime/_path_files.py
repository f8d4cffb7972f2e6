"""Give bundled .pth files the effect that `site` would."""

from __future__ import annotations

import os
import sys

from ._importer import unit_of
from ._mount import Mount


def run_path_files(mount: Mount, entry: str | None = None) -> None:
    """New entries of sys.path go behind the bundle's, which is `entry` if it has another spelling."""
    # setuptools' namespace files read this variable from the frame that runs them.
    sitedir = mount.root
    position = sys.path.index(entry or mount.root)
    for name in mount.facts["path_files"].split("/"):
        for line in mount.read(name).decode("utf-8-sig", "replace").splitlines():
            if line.startswith(("import ", "import\t")):
                try:
                    exec(line, {})
                except Exception as error:  # as in `site`, the program goes on
                    print(f"Error processing {mount.virtual(name)}: {error!r}", file=sys.stderr)
                    break
            elif line.strip() and not line.startswith("#"):
                inside = mount.relative(os.path.normpath(os.path.join(sitedir, line.rstrip())))
                if inside and mount.folder(inside):
                    unit = unit_of(mount, inside)
                    path = mount.tree.for_import(unit, inside) if unit else mount.virtual(inside)
                    if path not in sys.path:
                        position += 1
                        sys.path.insert(position, path)
