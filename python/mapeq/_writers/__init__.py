"""Writing results in Infomap's file formats."""

from mapeq._writers.formats import FORMATS, write

__all__ = ["FORMATS", "write"]
