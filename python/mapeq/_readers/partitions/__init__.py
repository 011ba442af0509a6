"""Partitions given by the user, as files or Python values."""

from mapeq._readers.partitions.files import Partition, read_partition
from mapeq._readers.partitions.hierarchy import to_tree

__all__ = ["Partition", "read_partition", "to_tree"]
