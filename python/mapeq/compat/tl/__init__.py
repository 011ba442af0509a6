"""Tools for the data of other libraries: AnnData and GraphRAG."""

from typing import Any

from mapeq.compat.network import Network
from mapeq.compat.tl.graphrag import (
    GraphRAGGraph,
    GraphRAGRunResult,
    read_graphrag,
    run_graphrag_communities,
    write_graphrag_communities,
)
from mapeq.errors import require

__all__ = [
    "GraphRAGGraph",
    "GraphRAGRunResult",
    "infomap",
    "read_graphrag",
    "run_graphrag_communities",
    "write_graphrag_communities",
]


def infomap(
    adata: Any,
    *,
    adjacency: Any = None,
    directed: bool = False,
    use_weights: bool = True,
    key_added: str = "infomap",
    neighbors_key: str | None = None,
    obsp: str | None = None,
    copy: bool = False,
    args: str | None = None,
    **infomap_options: Any,
) -> Any:
    """`mapeq.scanpy.cluster` with Infomap's conventions: clusters count from "1", and `uns` has its keys."""
    from scipy import sparse

    from mapeq.scanpy import _neighbour_graph

    matrix = _neighbour_graph(adata, adjacency, neighbors_key, obsp)
    if adjacency is None:
        obsp = obsp or adata.uns.get(neighbors_key or "neighbors", {}).get("connectivities_key", "connectivities")
    network = Network.from_scipy_sparse_matrix(sparse.csr_array(matrix), directed=directed, weighted=use_weights)
    result = network.run(args=args, **infomap_options)
    names = [str(module + 1) for module in range(result.num_top_modules)]
    adata = adata.copy() if copy else adata
    adata.obs[key_added] = require("pandas", "tables").Categorical.from_codes(result.native.tree.numbers(1) - 1, names)
    adata.uns.pop(f"{key_added}_colors", None)
    chosen = {"directed": directed, "use_weights": use_weights, "neighbors_key": neighbors_key, "obsp": obsp}
    adata.uns[key_added] = {
        "params": {**chosen, "args": args, **infomap_options},
        "n_modules": result.num_top_modules,
        "codelength": result.codelength,
    }
    return adata if copy else None
