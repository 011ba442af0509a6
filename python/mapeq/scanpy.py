"""The map equation as a Scanpy tool, for the neighbour graph of an AnnData object."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mapeq._options.running import DEFAULTS
from mapeq._readers.objects.arrays import from_sparse
from mapeq._readers.objects.columns import AUTO
from mapeq._search.api import run
from mapeq._tables.rows import brief
from mapeq.errors import InputError, require, warn
from mapeq.record import Array

__all__ = ["cluster"]


def cluster(
    adata: Any,
    *,
    key_added: str = "mapeq",
    level: int = 1,
    adjacency: Any = None,
    neighbors_key: str | None = None,
    obsp: str | None = None,
    restrict_to: tuple[str, Sequence[str]] | None = None,
    use_weights: bool = True,
    random_state: int | None = None,
    copy: bool = False,
    **options: Any,
) -> Any:
    """Cluster the cells of `adata`, in the manner of `scanpy.tl.leiden`.

    The clusters go to `adata.obs[key_added]` as the categories "0", "1", ..., and the options and codelength to
    `adata.uns[key_added]`.

    Parameters
    ----------
    level
        The level of the hierarchy to report: 1 is the top and -1 the finest.
    adjacency, neighbors_key, obsp
        At most one of: a matrix, the key in `adata.uns` of a call of `scanpy.pp.neighbors`, or a key in `adata.obsp`.
        The default is `adata.obsp["connectivities"]`.
    restrict_to
        `(column, categories)`: split only the cells in these categories of `adata.obs[column]`. The others keep
        their category. If `column` is `key_added`, it is kept, and the result goes to `key_added + "_R"`.
    use_weights
        If False, every link counts as 1.
    random_state
        Scanpy's name for `seed`.
    copy
        Return a changed copy instead of changing `adata` and returning None.
    **options
        Keywords for `mapeq.run`. `markov_time` plays the part of a resolution: longer times give fewer clusters,
        and "auto" chooses the scale. `meta_data` and `fixed` may name a column of `adata.obs`, and `together` and
        `fixed` may give cells by name.
    """
    pandas = require("pandas", "tables")
    if random_state is not None and options.setdefault("seed", random_state) != random_state:
        raise InputError("seed and random_state are the same option. Give only one of them.")
    matrix = _neighbour_graph(adata, adjacency, neighbors_key, obsp)
    cells = np.arange(adata.n_obs)
    if restrict_to is not None:
        column, categories = restrict_to
        categories = [categories] if isinstance(categories, str) else list(map(str, categories))
        old = _column(adata, column).astype(str).to_numpy(dtype=object)
        if unknown := set(categories).difference(old):
            raise InputError(
                f"No cell has {min(unknown)!r} in obs[{column!r}]. Choose among {brief(sorted(set(old)))}."
            )
        cells = np.flatnonzero(np.isin(old, categories))
        matrix = (matrix.tocsr() if hasattr(matrix, "tocsr") else matrix)[cells][:, cells]
    params = {name: value for name, value in options.items() if isinstance(value, str | int | float)}
    for name in ("meta_data", "fixed"):
        if isinstance(options.get(name), str) and options[name] in adata.obs:
            options[name] = adata.obs[options[name]].iloc[cells].reset_index(drop=True).dropna().to_dict()
        elif name == "fixed" and hasattr(options.get(name), "items"):
            options[name] = dict(
                zip(_rows(adata, cells, options[name].keys()), dict(options[name]).values(), strict=True)
            )
    if isinstance(options.get("together"), list | tuple):
        options["together"] = [_rows(adata, cells, group) for group in options["together"]]

    reading = {name: options.get(name) for name in ("directed", "weight_threshold")}
    network = from_sparse(matrix, weight=AUTO if use_weights else None, **reading)
    result = run(network, **options)
    codes = result.tree.numbers(level) - 1
    names = [str(code) for code in range(codes.max() + 1)]
    if restrict_to is None:
        clusters = pandas.Categorical.from_codes(codes, names)
    else:
        names = [f"{'-'.join(categories)},{name}" for name in names]
        old[cells] = np.array(names, dtype=object)[codes]
        kept = [name for name in map(str, pandas.Categorical(adata.obs[column]).categories) if name not in categories]
        clusters = pandas.Categorical(old, list(dict.fromkeys(kept + names)))

    if restrict_to is not None and column == key_added:
        key_added += "_R"  # as in Scanpy
        warn(
            f"obs[{column!r}] is kept as it is, and the refined clusters are in obs[{key_added!r}]. "
            "Set key_added to choose the column."
        )
    adata = adata.copy() if copy else adata
    adata.obs[key_added] = clusters
    adata.uns.pop(f"{key_added}_colors", None)  # those of an earlier clustering may be too few
    adata.uns[key_added] = {
        "params": {"seed": DEFAULTS["seed"], "level": level, "use_weights": use_weights, **params},
        "markov_time": result.options["markov_time"],
        "codelength": result.codelength,
        "one_level_codelength": result.one_level_codelength,
        "num_levels": result.num_levels,
    }
    return adata if copy else None


def _rows(adata: Any, cells: Array, given: Iterable[str | int]) -> list[int]:
    """The positions among `cells` of cells that are given by name or by their row in `adata`."""
    given = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    rows = [adata.obs_names.get_loc(cell) if cell in adata.obs_names else cell for cell in given]
    for cell, row in zip(given, rows, strict=True):
        if not isinstance(row, int | np.integer) or cells[np.searchsorted(cells[:-1], row)] != row:
            raise InputError(
                f"{cell!r} is not one of the cells to cluster. Use a distinct name in obs_names, or a row number."
            )
    return [int(position) for position in np.searchsorted(cells, rows)]


def _column(adata: Any, name: str) -> Any:
    if name not in adata.obs:
        raise InputError(f"There is no column {name!r} in obs. Choose among {brief(list(adata.obs))}.")
    return adata.obs[name]


def _neighbour_graph(adata: Any, adjacency: Any, neighbors_key: str | None, obsp: str | None) -> Any:
    if sum(choice is not None for choice in (adjacency, neighbors_key, obsp)) > 1:
        raise InputError("adjacency, neighbors_key and obsp each choose the graph. Give only one of them.")
    if adjacency is not None:
        adjacency = adjacency if hasattr(adjacency, "tocsr") else np.asarray(adjacency)
        if adjacency.shape != (adata.n_obs, adata.n_obs):
            raise InputError(
                f"adjacency has shape {adjacency.shape}. Give a row and a column for each of the {adata.n_obs:,} cells."
            )
        return adjacency
    if neighbors_key is not None and neighbors_key not in adata.uns:
        raise InputError(
            f"There is no {neighbors_key!r} in uns. Run scanpy.pp.neighbors(adata, key_added={neighbors_key!r}) first."
        )
    key = obsp or adata.uns.get(neighbors_key or "neighbors", {}).get("connectivities_key", "connectivities")
    if key not in adata.obsp:
        others = f", or pass obsp= one of {brief(list(adata.obsp))}" if len(adata.obsp) else ""
        raise InputError(f"There is no neighbour graph {key!r} in obsp. Run scanpy.pp.neighbors(adata) first{others}.")
    return adata.obsp[key]
