"""Another name for `mapeq.compat.tl.graphrag`."""

from mapeq.compat.tl.graphrag import *  # noqa: F403
from mapeq.compat.tl.graphrag import __all__ as __all__
