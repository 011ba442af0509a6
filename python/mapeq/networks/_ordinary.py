"""The ordinary network that the walk builders start from."""

from typing import Any

from mapeq._base.arrays import merge_links, mirror
from mapeq._readers.objects import as_network
from mapeq._tables.values import switch
from mapeq.errors import InputError
from mapeq.network import Network
from mapeq.record import Array


def ordinary(data: Any, directed: bool | None, builder: str) -> tuple[Network, bool, tuple[Array, Array, Array]]:
    """The network, whether it is directed, and its steps: merged, sorted, and both ways if it is undirected."""
    network = as_network(data, directed=switch("directed", directed))
    if network.states:
        raise InputError(f"{network.origin}: {builder} takes an ordinary network, and this one has states or layers.")
    directed = bool(network.directed if directed is None else directed)
    weights = network.link_weights
    links = network.sources[weights > 0], network.targets[weights > 0], weights[weights > 0]
    if not (links[0] != links[1]).any():
        raise InputError(f"{network.origin}: there is no link between two nodes to walk on. Give at least one.")
    return network, directed, merge_links(*(links if directed else mirror(*links)), network.num_nodes)
