"""Reading partitions from files."""

from mapeq._readers.partitions import Partition, read_partition

__all__ = ["Partition", "read_partition"]
