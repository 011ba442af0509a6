"""Graphs in and out."""

from mapeq.compat.io.export import *  # noqa: F403
from mapeq.compat.io.export import __all__ as __all__
