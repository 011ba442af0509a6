"""mapeq's NetworkX backend under Infomap's names. If Infomap is installed too, NetworkX looks here after `install`."""

from _nx_mapeq import get_info
from mapeq._networkx import Backend as BackendInterface

__all__ = ["BackendInterface", "get_info"]
