"""The decoders of zstd and xz blocks."""

from __future__ import annotations

import _imp
import os
import sys
from _frozen_importlib import ModuleSpec

from ._archive import DECODER, zstd_decoder
from ._mount import Mount

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

XZ_WINDOW = 8 << 20


def load_decoder(mount: Mount) -> Callable[[bytes, int], bytes]:
    return _xz(mount) if mount.facts["codec"] == "x" else _zstd(mount)


def _xz(mount: Mount) -> Callable[[bytes, int], bytes]:
    try:
        import _lzma
    except ImportError:
        raise mount.archive.fault(
            f"{mount.root} is compressed with xz, and this Python has no lzma module\n"
            "  Use another Python, or build it again with --compression deflate."
        ) from None

    def decode(data: bytes, size: int) -> bytes:
        filters = [{"id": _lzma.FILTER_LZMA2, "dict_size": max(4096, min(size, XZ_WINDOW))}]
        return _lzma.LZMADecompressor(_lzma.FORMAT_RAW, None, filters).decompress(data, size)

    return decode


def _zstd(mount: Mount) -> Callable[[bytes, int], bytes]:
    backend = None
    if mount.tree.has(DECODER):
        try:
            backend = _load(mount.tree.path_of(DECODER))
        except ImportError:  # it has just been cleaned away
            pass
    backend = backend or _load_from_memory(mount)
    if backend is None:
        try:
            backend = _load(mount.tree.ensure(DECODER))
        except ImportError as error:
            raise mount.archive.fault(
                f"{mount.root} cannot load its zstd decoder: {error}\n  Build it again with --compression deflate."
            ) from None
    return zstd_decoder(backend)


def _load_from_memory(mount: Mount) -> Any:
    """A run that imports nothing native has no other reason to touch the disk."""
    try:
        descriptor = os.memfd_create("zstd")
    except (AttributeError, OSError):
        return None
    try:
        with open(descriptor, "wb", closefd=False) as file:
            file.write(mount.read(DECODER))
        # The dynamic linker remembers libraries by path, and the program may get this descriptor's number next.
        return _load(f"/proc/self/fd/{'./' * (1 + mount.archive.checksum % 64)}{descriptor}")
    except (ImportError, OSError):
        return None
    finally:
        os.close(descriptor)


def _load(path: str) -> Any:
    name = f"{__package__}.backend_c"
    module = _imp.create_dynamic(ModuleSpec(name, None, origin=path))
    _imp.exec_dynamic(module)
    sys.modules.pop(name, None)
    return module
