"""Standing in for the infomap package in the present process."""

import importlib
import pkgutil
import sys

from mapeq.errors import warn


def install() -> None:
    """Make `import infomap` give this layer, with its submodules, for the rest of this process.

    Call it before importing a library that uses Infomap. Nothing changes on disk.
    """
    layer = importlib.import_module("mapeq.compat")
    old = sys.modules.get("infomap")
    for name in [name for name in sys.modules if name.partition(".")[0] == "infomap"]:
        del sys.modules[name]
    if old is not None and old is not layer:
        holders = [
            name
            for name, module in list(sys.modules.items())
            if any(value is old for value in getattr(module, "__dict__", {}).values())
        ]
        if holders:
            warn(f"{min(holders)} has imported the infomap package already, and keeps it. Call install() before that.")
    sys.modules["infomap"] = layer
    for found in pkgutil.walk_packages(layer.__path__, "mapeq.compat."):
        if "._" not in found.name:
            sys.modules[found.name.replace("mapeq.compat", "infomap")] = importlib.import_module(found.name)
