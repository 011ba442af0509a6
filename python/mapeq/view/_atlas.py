"""What the navigator shows: a hierarchy with the links between siblings, from a result or from an ftree file."""

import re
from typing import NamedTuple

import numpy as np

from mapeq._writers.links import sibling_links
from mapeq._writers.rows import ordered_rows
from mapeq.network import Network
from mapeq.record import Array
from mapeq.result import Result


class Modules(NamedTuple):
    """The modules, depth first from the root 0, siblings by falling flow."""

    parent: Array
    flow: Array
    enter: Array
    exit: Array


class Leaves(NamedTuple):
    """One entry for each node in each of its bottom modules, in any order."""

    module: Array
    node: Array
    flow: Array


class Links(NamedTuple):
    """Links between siblings. An end is a module's index, or the number of modules plus a leaf's."""

    source: Array
    target: Array
    flow: Array


class Atlas(NamedTuple):
    """A map to draw."""

    modules: Modules
    leaves: Leaves
    links: Links
    directed: bool
    names: list[str]
    """The name of each node."""
    labels: list[str] | None
    """The id of each node, if the names are not the ids."""
    facts: list[tuple[str, str]]
    """What the page says about the whole network."""


def node_names(network: Network) -> list[str]:
    """The text that stands for each physical node in a picture: its name, or else its label."""
    labels = network.labels.tolist()
    if network.names is None:
        return [str(label) for label in labels]
    return [str(label if name is None else name) for name, label in zip(network.names.tolist(), labels, strict=True)]


def shorten(name: str, length: int = 26) -> str:
    """A name that is short enough for a figure, cut where a phrase ends if there is such a place."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    if len(name) <= length:
        return name
    phrase = re.match(r"(.{5,}?)(?:: |; | \(| [-–] )", name[:length])
    return (phrase[1] if phrase else name[: length - 1]) + "…"


def atlas_of(result: Result) -> Atlas:
    """The map of a result. The states of a node in one bottom module become one leaf."""
    tree, network = result.tree, result.network
    rows = ordered_rows(result, states=False)
    links = sibling_links(result, rows=rows)
    joins_leaves = tree.is_bottom[links.module]
    ends = [links.source.copy(), links.target.copy()]
    for end in ends:
        end[joins_leaves] = len(tree.parent) + rows.of_leaf[end[joins_leaves]]
    facts = [
        ("Nodes", f"{network.num_nodes:,}"),
        *([("State nodes", f"{network.num_states:,}")] if network.states else []),
        ("Links", f"{network.num_links:,}"),
        ("Levels", str(result.num_levels)),
        ("Codelength", f"{result.codelength:.4f} bits"),
        ("In one module", f"{result.one_level_codelength:.4f} bits"),
    ]
    return Atlas(
        Modules(tree.parent, tree.flow, tree.enter, tree.exit),
        Leaves(rows.module, network.leaf_nodes[rows.leaf], rows.flow),
        Links(ends[0], ends[1], links.flow),
        links.directed,
        node_names(network),
        None if network.names is None else [str(label) for label in network.labels.tolist()],
        facts,
    )


def ranks_within(groups: Array) -> Array:
    """The position from 0 of each entry among the entries of its group, which keep their order."""
    order = np.argsort(groups, kind="stable")
    ranks = np.empty(len(groups), dtype=np.int64)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return ranks
