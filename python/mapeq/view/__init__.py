"""Pictures and pages of results. All of them work offline."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mapeq.view._navigator import explore
    from mapeq.view._plots import plot
    from mapeq.view._ribbons import alluvial
    from mapeq.view._streams import alluvial_page
    from mapeq.view._web import serve
    from mapeq.view.coding import Codebooks, codebooks, demo
    from mapeq.view.page import Page

__all__ = ["Codebooks", "Page", "alluvial", "alluvial_page", "codebooks", "demo", "explore", "plot", "serve"]

_HOMES = {
    "Page": "page",
    "alluvial": "_ribbons",
    "alluvial_page": "_streams",
    "explore": "_navigator",
    "plot": "_plots",
    "serve": "_web",
}


def __getattr__(name: str) -> object:
    """Load a viewer on first use, so that the colours can be had without any."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'coding')}"), name)


def __dir__() -> list[str]:
    return __all__
