"""Small networks, and plain definitions to check the analyses against."""

import itertools

import networkx as nx
import numpy as np
from hypothesis import strategies as st

import mapeq

EIGHT = [(1, 2), (1, 3), (1, 4), (2, 4), (3, 4), (4, 5), (5, 6), (5, 7), (5, 8), (6, 7)]
M1 = dict.fromkeys(range(1, 9), 1)
M2 = {node: 1 if node <= 4 else 2 for node in range(1, 9)}
M3 = {1: (1, 1), 2: (1, 1), 3: (1, 2), 4: (1, 2), 5: (2,), 6: (2,), 7: (2,), 8: (2,)}
KARATE = list(nx.karate_club_graph().edges)


def karate():
    """The karate club without weights, in its best partition."""
    first, second = {4, 5, 6, 10, 16}, {0, 1, 2, 3, 7, 9, 11, 12, 13, 17, 19, 21}
    return mapeq.score(KARATE, [first, second, set(range(34)) - first - second])


def spelt(text):
    """'1:1 1:2 2' as the paths of the nodes 1, 2 and 3."""
    return {node: tuple(map(int, path.split(":"))) for node, path in enumerate(text.split(), 1)}


def on_a_ring(partition):
    """A result with this partition, on a ring through its nodes."""
    nodes = list(partition)
    return mapeq.score(list(itertools.pairwise([*nodes, nodes[0]])), partition, num_threads=1)


def noisy_network(seed=0, groups=6, size=10, inside=0.45, outside=0.06):
    """Weighted links with groups that are weak enough for searches to disagree."""
    graph = nx.planted_partition_graph(groups, size, inside, outside, seed=seed)
    weights = np.random.default_rng(seed).integers(1, 6, graph.number_of_edges()).tolist()
    return [(u, v, weight) for (u, v), weight in zip(graph.edges, weights, strict=True)]


def node_sets(partition):
    """The nodes below each prefix of a path."""
    sets = {}
    for node, path in partition.items():
        for depth in range(1, len(path) + 1):
            sets.setdefault(path[:depth], set()).add(node)
    return sets


def paths_of(result):
    """Each leaf's path in a result."""
    paths = [result.tree.paths[module] for module in result.tree.leaf_module]
    return dict(zip(result.network.leaf_labels.tolist(), paths, strict=True))


def jaccard(a, b):
    return len(a & b) / len(a | b)


PATHS = [(1, 1, 1), (1, 1, 2), (1, 2), (2,), (3, 1), (3, 2), (4,)]


def hierarchies(size):
    """Partitions of the nodes 0 to size - 1, with branches of unequal depth."""
    return st.lists(st.sampled_from(PATHS), min_size=size, max_size=size).map(lambda paths: dict(enumerate(paths)))


@st.composite
def scored(draw, size=10):
    """A small weighted network, directed or not, in a random hierarchy."""
    node = st.integers(0, size - 1)
    links = draw(st.lists(st.tuples(node, node, st.integers(1, 9)), min_size=4, max_size=25))
    partition, present = draw(hierarchies(size)), {end for link in links for end in link[:2]}
    return mapeq.score(links, {node: partition[node] for node in present}, directed=draw(st.booleans()), num_threads=1)


def memory_network(folder):
    """Two triangles that share node 1, which has a state in each."""
    path = folder / "states.net"
    path.write_text(
        '*Vertices\n1 "hub"\n2 "b"\n3 "c"\n4 "d"\n5 "e"\n*States\n10 1\n11 1\n12 1\n20 2\n30 3\n40 4\n50 5\n*Links\n'
        "10 20 30\n20 30 30\n30 10 30\n12 20 10\n11 40 20\n40 50 20\n50 11 20\n10 40 1\n"
    )
    return path
