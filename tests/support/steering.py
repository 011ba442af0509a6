"""An independent check of constraints, with NetworkX."""

import networkx as nx


def violations(result, connected=False, min_module_size=1, max_module_size=None, together=(), fixed=None):
    """Each way in which a result breaks the constraints, which name leaves."""
    graph = nx.Graph()
    graph.add_nodes_from(result.network.leaf_labels.tolist())
    graph.add_edges_from(link[:2] for link in result.network.links())
    module, found = result.modules(-1, states=True), []
    for level in range(1, result.num_levels) if connected else ():
        groups = result.communities(level, states=True)
        found += [f"not connected: {nodes}" for nodes in groups if not nx.is_connected(graph.subgraph(nodes))]
    for nodes in result.communities(-1, states=True):
        if max_module_size and len(nodes) > max_module_size:
            found.append(f"too large: {nodes}")
        if len(nodes) < min_module_size and nx.node_boundary(graph, nodes):
            found.append(f"too small: {nodes}")
    found += [f"parted: {nodes}" for nodes in together if len({module[node] for node in nodes}) > 1]
    pairs = {(name, module[node]) for node, name in (fixed or {}).items()}
    if not len(pairs) == len({name for name, _ in pairs}) == len({number for _, number in pairs}):
        found.append(f"not as fixed: {pairs}")
    return found
