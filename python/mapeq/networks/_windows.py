"""Memory networks from counted windows of nodes, which paths and chains of events both lead to."""

from collections.abc import Callable, Sequence

import numpy as np

from mapeq._base.arrays import factorize, grouped, merge_links
from mapeq._base.memory import BYTES_PER_LINK, check_size
from mapeq._tables.values import counted
from mapeq.errors import InputError
from mapeq.network import Network, States
from mapeq.record import Array, give, objects

RAW_FLOW = {"flow_model": "rawdir"}


def pack(columns: Sequence[Array], base: int) -> tuple[Array, int, Callable[[Array], list[Array]]]:
    """One key for each row of some columns of digits below `base`, the keys' bound, and a way back to the columns.

    Where another digit would overflow, the keys so far are first replaced by their ranks.
    """
    keys, bound = columns[0].astype(np.int64), base
    tables: list[Array | None] = []
    for column in columns[1:]:
        table = None
        if bound * base >= 1 << 63:
            table, keys = factorize(keys, bound)
            bound = len(table)
        tables.append(table)
        keys *= base
        keys += column
        bound *= base

    def unpack(keys: Array) -> list[Array]:
        digits = []
        for table in reversed(tables):
            rest = keys // base
            digits.append(keys - rest * base)
            keys = rest if table is None else table[rest]
        return [keys, *reversed(digits)]

    return keys, bound, unpack


def check_windows(count: float, order: int, origin: str, remedy: str) -> None:
    """Refuse a memory network of up to this many links if it cannot fit; each holds its nodes several times."""
    check_size(count, f"{origin}: order {order}", remedy, each=BYTES_PER_LINK + 40 * order)


def memory_network(
    windows: list[Array],
    weights: Array,
    labels: Array,
    *,
    names: Array | None = None,
    num_states: int | None,
    notes: list[str],
    origin: str,
) -> Network:
    """The network with a link from the first to the last nodes of each distinct window, given as columns."""
    base, order, size = len(labels), len(windows) - 1, len(weights)
    keys, bound, unpack = pack([np.concatenate(windows[step : step + 2]) for step in range(order)], base)
    distinct, ends = factorize(keys, bound)
    contexts = unpack(distinct)
    used, nodes = factorize(contexts[-1], base)
    sources, targets = ends[:size], ends[size:]
    if len(used) < base:
        notes.append(f"Left out {counted(base - len(used), 'node')} that no state ends in.")

    states = None
    if order > 1:
        as_objects = labels.astype(object)
        state_labels = objects(zip(*(as_objects[column].tolist() for column in contexts), strict=True), len(nodes))
        states = States(nodes, state_labels)
    if num_states is not None and num_states < len(used):
        raise InputError(
            f"{origin}: num_states is {num_states:,}, but each of the {len(used):,} nodes needs a state. Use at least "
            f"{len(used):,}."
        )
    if num_states is not None and num_states >= len(nodes):
        notes.append(f"Nothing was lumped: there are only {counted(len(nodes), 'state')}.")
    elif num_states is not None:
        from mapeq.networks._lumping import lump

        groups, loss = lump(nodes, sources, nodes[targets], weights, num_states, origin)
        lumped = int(groups.max()) + 1
        notes.append(f"{len(nodes):,} states were lumped to {lumped:,}, which loses {loss:.4g} bits per step.")
        sources, targets, weights = merge_links(groups[sources], groups[targets], weights, lumped)
        owners = np.empty(lumped, dtype=np.int64)
        owners[groups] = nodes
        states = States(owners, objects(grouped(state_labels.tolist(), groups, lumped), lumped))
    return Network(
        labels=give(labels[used]),
        names=None if names is None else names[used],
        sources=give(sources.astype(np.uint32)),
        targets=give(targets.astype(np.uint32)),
        weights=give(weights),
        directed=True,
        declared=False,
        states=states,
        defaults=RAW_FLOW,
        notes=tuple(notes),
        origin=origin,
    )
