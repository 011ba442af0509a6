"""Plain, dense versions of what the builders compute, written from the definitions."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import strategies as st


def weights_of(network):
    """`{(source, target): weight}` with repeated links added up."""
    found = Counter()
    for source, target, weight in network.links():
        found[source, target] += weight
    return {pair: weight for pair, weight in found.items() if weight}


def assert_links(network, expected, tolerance=1e-10):
    found = weights_of(network)
    for pair in found.keys() | expected.keys():
        assert found.get(pair, 0) == pytest.approx(expected.get(pair, 0), rel=tolerance, abs=tolerance), pair


def row_of(network, source):
    """The transition probabilities out of one leaf."""
    row = {target: weight for (start, target), weight in weights_of(network).items() if start == source}
    return {target: weight / sum(row.values()) for target, weight in row.items()}


def entropy(values):
    values = np.array(list(values), dtype=float)
    shares = values[values > 0] / values.sum()
    return float(-(shares * np.log2(shares)).sum())


def divergence(a, b, share=0.5):
    """The Jensen-Shannon divergence of two vectors of weights."""
    a, b = np.divide(a, np.sum(a)), np.divide(b, np.sum(b))
    return entropy(share * a + (1 - share) * b) - share * entropy(a) - (1 - share) * entropy(b)


def groups_of(result):
    return {frozenset(group) for group in result.communities()}


def adjacency(links, size, directed):
    matrix = np.zeros((size, size))
    for source, target, weight in links:
        matrix[source, target] += weight
        if not directed and source != target:
            matrix[target, source] += weight
    return matrix


WEIGHTS = st.sampled_from([0.25, 1.0, 1.7, 3.0, 11.0])


def link_lists(size, max_size=25):
    """Weighted links on the nodes 0 to size - 1, of which every one occurs."""
    nodes = st.integers(0, size - 1)
    chain = [(node, node + 1, 1.0) for node in range(size - 1)]
    return st.lists(st.tuples(nodes, nodes, WEIGHTS), max_size=max_size).map(lambda links: chain + links)
