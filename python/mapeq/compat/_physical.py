"""From the physical tree of a higher-order network back to a partition of its states.

Such a file gives the flow of each node in each of its modules, but not which states are where.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from mapeq._base.arrays import mirror
from mapeq._options.running import GROUPS
from mapeq._readers.partitions import Partition, read_partition
from mapeq._search.api import run
from mapeq.errors import warn
from mapeq.network import Network
from mapeq.result import Result

_SEARCH = {option.name for group in ("Search", "Constraints") for option in GROUPS[group]} - {"num_threads"}
_ROUNDING = 1e-5  # files have six significant digits
_SWEEPS = 10


def without_search(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that decide the flow and the codelength, for scoring."""
    return {name: value for name, value in options.items() if name not in _SEARCH} | {"no_infomap": True}


def by_state(path: str, network: Network, options: Mapping[str, Any]) -> Any:
    """`{state: path of modules}` if the file has physical nodes in several modules, and otherwise the file."""
    file = read_partition(path)
    if file.states is not False or file.flows is None or len(set(file.labels.tolist())) == len(file.labels):
        return path
    scoring = without_search(options)
    flow = run(network, **{name: value for name, value in scoring.items() if not name.startswith("meta_data")})
    labels = flow.network.leaf_labels.tolist()
    partition = {labels[state]: file.modules[module] for state, module in _place(file, flow).items()}
    if not partition:
        return path
    found = run(network, initial_partition=partition, **scoring).codelength
    if file.codelength is None or abs(found - file.codelength) > _ROUNDING * found:
        warn(
            f"{path} lists physical nodes, so their states were placed by flows and links, and the codelength in the "
            "file does not confirm the outcome. The _states file has the exact partition."
        )
    return partition


def _place(file: Partition, flow: Result) -> dict[int, int]:
    """The module of each state, among those of its node that have room for its flow.

    A module where the node has exactly the state's flow comes first, and then the one that the state has most links to.
    """
    assert file.flows is not None
    network, rates = flow.network, flow.tree.leaf_flow.tolist()
    rooms: dict[int, dict[int, float]] = defaultdict(dict)
    for node, module, rate in zip(file.labels.tolist(), file.module.tolist(), file.flows.tolist(), strict=True):
        rooms[node][module] = rate * (1 + _ROUNDING)
    placed, shared = {}, defaultdict(list)
    for state, node in enumerate(network.labels[network.leaf_nodes].tolist()):
        if len(rooms[node]) > 1:
            shared[node].append(state)
        elif rooms[node]:
            placed[state] = next(iter(rooms[node]))

    sources, targets, weights = mirror(network.sources, network.targets, flow._link_flows())
    order = np.argsort(sources, kind="stable")
    starts = np.searchsorted(sources[order], np.arange(network.num_states + 1)).tolist()
    neighbours, strengths = targets[order].tolist(), weights[order].tolist()

    def pulls(state: int, modules: Mapping[int, float]) -> list[tuple[bool, float, int, int]]:
        sums: dict[int | None, float] = defaultdict(float)
        for link in range(starts[state], starts[state + 1]):
            sums[placed.get(neighbours[link])] += strengths[link]
        total, rate = sum(sums.values()) or 1.0, rates[state]
        return [(abs(room - rate) > 2 * _ROUNDING * rate, -sums[m] / total, state, m) for m, room in modules.items()]

    for _ in range(_SWEEPS):
        before = dict(placed)
        for node, states in shared.items():
            room, chosen = dict(rooms[node]), {}
            for *_, state, module in sorted(pull for each in states for pull in pulls(each, room)):
                if state not in chosen and rates[state] <= room[module]:
                    chosen[state] = module
                    room[module] -= rates[state]
            placed.update({state: chosen.get(state, max(room, key=room.__getitem__)) for state in states})
        if placed == before:
            break
    return placed
