"""The head of the runtime's ZIP member: it turns the modules that every start needs into real ones.

They travel as one member because zipimport would read and unmarshal each of its own twice.
"""

from __future__ import annotations

import marshal
import sys
from _frozen_importlib import ModuleSpec

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PACKAGE = "bundle_runtime"


def boot(modules: tuple[tuple[str, bytes | str], ...], host: dict[str, Any]) -> None:
    """Each module comes as bytecode or as source, after those that it imports. `host` is this member's namespace."""
    imported_from = host["__loader__"].archive if host.get("__name__") == PACKAGE else None
    if imported_from or PACKAGE in sys.modules:  # it may also be one of the host's packages
        for name in [name for name in sys.modules if name.partition(".")[0] == PACKAGE]:
            del sys.modules[name]
    for stem, body in modules:
        name = f"{PACKAGE}.{stem}" if stem != "__init__" else PACKAGE
        module = sys.modules[name] = type(sys)(name)
        module.__spec__ = ModuleSpec(name, None, is_package=name == PACKAGE)
        module.__package__ = PACKAGE
        if name == PACKAGE:
            module.__path__ = module.__spec__.submodule_search_locations  # type: ignore[assignment]
        else:
            setattr(sys.modules[PACKAGE], stem, module)
        # The flag is that of `from __future__ import annotations`, whose import the builder has left out.
        code = marshal.loads(body) if isinstance(body, bytes) else compile(body, f"<{name}>", "exec", 0x1000000)
        exec(code, vars(module))
    host["start"] = start = sys.modules[f"{PACKAGE}._start"]
    if imported_from:  # a host with nothing installed has put the bundle on sys.path and imported the runtime
        start.serve_host(imported_from)
