"""Pictures and pages of results. All of them work offline."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mapeq.view._navigator import explore
    from mapeq.view._page import Page
    from mapeq.view._ribbons import alluvial
    from mapeq.view._web import serve
    from mapeq.view.coding import Codebooks, codebooks, demo

__all__ = ["Codebooks", "Page", "alluvial", "codebooks", "demo", "explore", "serve"]

_HOMES = {"Page": "_page", "alluvial": "_ribbons", "explore": "_navigator", "serve": "_web"}


def __getattr__(name: str) -> object:
    """Load a viewer on first use, so that the colours can be had without any."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'coding')}"), name)


def __dir__() -> list[str]:
    return __all__
