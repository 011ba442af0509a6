"""The ids and names by which files know a network's nodes, states and layers."""

from mapeq._base.launch import np
from mapeq._tables.spelling import label_texts
from mapeq.errors import InputError
from mapeq.network import Network
from mapeq.record import Array, objects
from mapeq.result import Result

MAX_ID = 2**32 - 1
"""Infomap's largest id."""


def fit_infomap(ids: Array) -> bool:
    """Whether Infomap can read these ids."""
    return ids.dtype != object and (not len(ids) or bool(ids.min() >= 0 and ids.max() <= MAX_ID))


def named(names: Array | None, ids: Array) -> Array:
    """Names, with the id in place of a missing one."""
    if names is None:
        return ids
    pairs = zip(names.tolist(), ids.tolist(), strict=True)
    return objects([str(label if name is None else name) for name, label in pairs])


def layer_ids(network: Network) -> Array | None:
    """The id of each layer, if the network has layers."""
    states = network.states
    if states is None or states.layers is None or states.layer_labels is None:
        return None
    return label_texts(states.layer_labels)


def leaf_ids(network: Network, matchable: int = 0) -> Array:
    """The id of each leaf. The states of a multilayer network have none of their own, and are numbered."""
    states, layers = network.states, layer_ids(network)
    if states is None or states.layers is None or layers is None:
        return label_texts(network.leaf_labels)
    if not matchable:
        own = states.labels is not None and states.labels.dtype != object
        return network.leaf_labels if own else np.arange(network.num_states)
    shift = (matchable - 1).bit_length() + 1
    if not (fit_infomap(network.labels) and fit_infomap(layers)) or network.labels.max() >> (63 - shift):
        raise InputError(
            "matchable_multilayer_ids (--matchable-multilayer-ids) needs nodes and layers with small whole numbers as "
            "ids. Leave it out: mapeq matches states by layer and node in any case."
        )
    if layers.max() >> shift:
        raise InputError(
            f"matchable_multilayer_ids (--matchable-multilayer-ids) is {matchable}, but there is a layer "
            f"{layers.max()}. Use at least the largest layer id."
        )
    return (network.labels[states.nodes] << shift) + layers[states.layers]


def state_ids(result: Result) -> Array:
    """The id of each leaf under the options of a run."""
    return leaf_ids(result.network, result.options["matchable_multilayer_ids"])


def bipartite_start(features: Array | None, ids: Array) -> int | None:
    """The first feature node's id, if the ids of the leaves divide the two sides at one number."""
    if features is None or ids.dtype == object or not features.any():
        return None
    start = int(ids[features].min())
    return start if (ids[~features] < start).all() else None
