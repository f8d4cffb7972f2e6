"""Move sys.prefix to the bundle's virtual environment, for packages that look there for programs and data."""

from __future__ import annotations

import sys

from ._children import make_environment
from ._mount import Mount


def enter_prefix(mount: Mount) -> None:
    if not mount.is_program or sys.prefix == mount.tree.path:
        return  # a host keeps its own prefix
    make_environment(mount)
    prefix = sys.prefix = sys.exec_prefix = mount.tree.path
    if "site" in sys.modules:
        vars(sys.modules["site"])["PREFIXES"] = [prefix]
    if "sysconfig" in sys.modules:  # it has copied the old one
        sysconfig = vars(sys.modules["sysconfig"])
        sysconfig.update(_PREFIX=prefix, _EXEC_PREFIX=prefix)
        if sysconfig.get("_CONFIG_VARS"):
            sysconfig["_CONFIG_VARS"].update(dict.fromkeys(("base", "platbase", "prefix", "exec_prefix"), prefix))
