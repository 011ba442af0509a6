"""Partitions given by the user, as files or Python values."""

from mapeq.partition.files import Partition, read_partition
from mapeq.partition.hierarchy import to_tree

__all__ = ["Partition", "read_partition", "to_tree"]
