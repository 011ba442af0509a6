"""Partitions given by the user, as files or Python values. Everything that takes a partition parses it here."""

from mapeq._readers.partitions.files import is_partition, read_partition
from mapeq._readers.partitions.hierarchy import nest, to_tree
from mapeq._readers.partitions.links import TreeLinks, tree_links
from mapeq._readers.partitions.matching import Listing, align, match
from mapeq._readers.partitions.rows import Partition
from mapeq._readers.partitions.values import Assignment, parse

__all__ = [
    "Assignment",
    "Listing",
    "Partition",
    "TreeLinks",
    "align",
    "is_partition",
    "match",
    "nest",
    "parse",
    "read_partition",
    "to_tree",
    "tree_links",
]
