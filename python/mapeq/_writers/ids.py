"""The former home of `mapeq._tables.ids`."""

from mapeq._tables.ids import MAX_ID, bipartite_start, fit_infomap, layer_ids, leaf_ids, named, state_ids

__all__ = ["MAX_ID", "bipartite_start", "fit_infomap", "layer_ids", "leaf_ids", "named", "state_ids"]
