"""Writing results in Infomap's file formats."""

from mapeq.output.formats import FORMATS, write

__all__ = ["FORMATS", "write"]
