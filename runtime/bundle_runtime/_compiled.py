"""Keep in the tree the bytecode of modules that the archive has only as source, as __pycache__ would."""

from __future__ import annotations

import marshal
import os
import sys
import zlib

from ._archive import pass_on
from ._loaders import BundleLoader
from ._mount import Mount, load
from ._tree import STATE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import CodeType


def remembered(mount: Mount, inside: str, loader: BundleLoader) -> CodeType:
    """The tree is for one bundle on one interpreter, so a path and an optimisation level say all about the code."""
    tree = mount.tree
    key = f"{sys.flags.optimize} {inside}\0".encode("utf-8", "surrogateescape")
    path = os.path.join(tree.path, STATE, "compiled", f"{zlib.crc32(key):08x}")
    try:
        with open(path, "rb") as file:
            checksum, data = file.read(4), file.read()
        if data.startswith(key) and checksum == zlib.crc32(data).to_bytes(4, "little"):
            return marshal.loads(data[len(key) :])  # type: ignore[no-any-return]
    except OSError as error:
        pass_on(error)
    code = loader.source_to_code(mount.read(inside), loader.path)
    data = key + marshal.dumps(code)
    try:
        load("._unpack").publish_file(tree, path, [zlib.crc32(data).to_bytes(4, "little"), data])
    except OSError as error:  # it only saves time
        pass_on(error)
    return code
