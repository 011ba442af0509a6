"""Each script runs once with the infomap package and once with mapeq.compat, and must see the same things."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import mapeq.compat
from support.compat import INTRA, LINKS, NESTED, assert_same, compare, content, lines, report, rows, weighted

reference = pytest.importorskip("infomap")
nx, ig = pytest.importorskip("networkx"), pytest.importorskip("igraph")
pytest.importorskip("pandas")

pytestmark = pytest.mark.filterwarnings("ignore::mapeq.MapeqWarning", "ignore::PendingDeprecationWarning")


SCRIPTS = {}


def script(function):
    SCRIPTS[function.__name__] = function
    return function


@script
def first_example(infomap):
    im = infomap.Infomap("--two-level -N 3 --seed 7 --silent")
    for link in LINKS:
        im.add_link(*link)
    return report(im), dict(im.modules), dict(im.multilevel_modules), len(im.codelengths)


@script
def directed_with_names(infomap):
    im = infomap.Infomap(directed=True, num_trials=3, teleportation_probability=0.1, silent=True)
    im.add_nodes({1: "one", 2: ("two", 2.0)})
    im.add_nodes([(3, "three"), 4])
    im.set_names({4: "four", 99: "absent"})
    im.add_links([*LINKS, (2, 1, 0.4), (1, 2, 0.3), (5, 5, 0.2), (8, 9, 0)])
    before = im.num_nodes, im.num_links, list(im.links)
    return before, report(im), im.get_name(1), im.get_name(5), im.get_name(5, "?")


@script
def undirected_repeats_an_isolate_and_leaf_flows(infomap):
    im = infomap.Infomap()
    im.add_node(40)
    im.add_links(np.array([*LINKS, (2, 1, 0.4), (5, 5, 0.2)]))
    return report(im), [(n.data.enter_flow, n.data.exit_flow, n.parent.data.flow) for n in im.nodes]


@script
def node_weights(infomap):
    im = infomap.Infomap("-d --to-nodes --recorded-teleportation -N 3")
    im.add_links(LINKS)
    im.add_node(2, "two", 3.0)
    return report(im)


@script
def hierarchy(infomap):
    im = infomap.Infomap(num_trials=5)
    im.add_links(NESTED)
    found = report(im)
    assert im.num_levels == 3
    return (
        found,
        rows(im.get_nodes(depth_level=-1)),
        im.get_dataframe(["node_id", "module_id"], depth_level=2).values.tolist(),
    )


@script
def one_module(infomap):
    im = infomap.Infomap()
    im.add_links(LINKS[:3])
    return report(im)


@script
def older_spellings(infomap):
    im = infomap.Infomap("--two-level")
    im.add_links(LINKS)
    im.run()
    leaves = im.iterLeafNodes() if hasattr(im, "iterLeafNodes") else im.nodes  # version 2.16 dropped the name
    found = [(node.physicalId, node.stateId, node.moduleIndex(), node.data.flow) for node in leaves]
    return found, [(node.isLeaf(), node.moduleId(), node.childIndex()) for node in im.tree]


@script
def options_of_one_run(infomap):
    im = infomap.Infomap(options=infomap.Options(two_level=True))
    im.add_links(LINKS)
    runs = [im.run("--markov-time 9").codelength, im.run().codelength, im.run(directed=True).codelength]
    runs.append(im.run(initial_partition={1: 0, 2: 0, 3: 1, 4: 1}, no_infomap=True).codelength)
    im.initial_partition = {1: 5, 2: 5, 99: 1}
    runs.append(im.run(no_infomap=True).codelength)
    im.initial_partition = {}
    removed = im.remove_link(4, 3), im.remove_link(3, 4)
    im.add_link(1, 7, 0.5)
    return runs, removed, report(im)


@script
def metadata(infomap):
    im = infomap.Infomap(meta_data_rate=0.1, two_level=True, num_trials=3)
    im.add_links(LINKS)
    im.set_meta_data({1: 1, 2: 1, 3: 2, 5: 0})
    im.set_meta_data(4, 2)
    return report(im), im.meta_codelength, im.meta_entropy, rows(im.nodes, ["meta_data"])


@script
def bipartite(infomap):
    im = infomap.Infomap(num_trials=3)
    im.bipartite_start_id = 10
    im.add_links(weighted([(u, v) for u in range(1, 4) for v in (10, 11)] + [(4, 12), (5, 12), (4, 13), (5, 13)]))
    return report(im), im.bipartite_start_id


@script
def states(infomap):
    im = infomap.Infomap(two_level=True, num_trials=3)
    im.set_name(3, "hub")
    im.add_state_nodes([(1, 1), (2, 2), (3, 3, "hub from the left")])
    im.add_state_nodes({4: 3, 5: 5, 6: 5})
    im.add_links(LINKS)
    return report(im)


def layered(infomap, *flags):
    im = infomap.Infomap(" ".join(["--num-trials 5", *flags]))
    im.add_multilayer_intra_links(INTRA)
    return im


@script
def relaxed_layers(infomap):
    flags = ("", "--directed", "--multilayer-relax-rate 0.05", "--matchable-multilayer-ids 2")
    return [report(layered(infomap, flag)) for flag in flags]


@script
def inter_layer_links(infomap):
    im = layered(infomap)
    im.add_multilayer_inter_link(2, 3, 1, 0.2)
    return report(im)


@script
def full_multilayer_links(infomap):
    im = infomap.Infomap(num_trials=3)
    for layer, source, target, weight in INTRA:
        im.add_multilayer_link(infomap.MultilayerNode(layer, source), (layer, target), weight)
    im.add_multilayer_links([((2, 9), (1, 7), 0.1)])
    return report(im)


@script
def both_kinds_of_multilayer_link(infomap):
    im = layered(infomap)
    im.add_multilayer_link((2, 9), (1, 7), 0.1)
    im.run()
    return im.codelength, rows(im.nodes, ("path", "layer_id", "node_id", "flow"))


@script
def partition_of_layers(infomap):
    im = layered(infomap, "--no-infomap")
    partitions = {(layer, node): layer for layer, node, *_ in INTRA}, {state: state % 2 for state in range(7)}
    return [im.run(initial_partition=partition).codelength for partition in partitions]


@script
def networkx_graphs(infomap):
    found = []
    for kind, label in ((nx.Graph, int), (nx.DiGraph, "n{}".format), (nx.MultiGraph, lambda node: (node, 0))):
        graph = kind()
        graph.add_weighted_edges_from((label(u), label(v), w) for u, v, w in reversed(LINKS))
        im = infomap.Infomap(num_trials=3)
        found += [im.add_networkx_graph(graph), report(im), im.node_id_to_label]
        found += [infomap.find_communities(graph, trials=3, module_attribute="m"), dict(graph.nodes(data="m"))]
    return found


@script
def networkx_states_and_layers(infomap):
    with_states, with_layers = nx.Graph(), nx.Graph()
    with_states.add_weighted_edges_from(LINKS)
    nx.set_node_attributes(with_states, dict(zip(range(1, 8), [5, 6, 7, 7, 1, 2, 3], strict=True)), "node_id")
    for layer, source, target, weight in INTRA:
        with_layers.add_nodes_from(
            (10 * node + layer, {"node_id": node, "layer_id": layer}) for node in (source, target)
        )
        with_layers.add_edge(10 * source + layer, 10 * target + layer, weight=weight)
    found = []
    for graph in (with_states, with_layers):
        im = infomap.Infomap(num_trials=3, two_level=True)
        found += [im.add_networkx_graph(graph), report(im)]
    return found


@script
def matrices_and_igraph(infomap):
    sources, targets, weights = map(np.array, zip(*LINKS, (2, 1, 1.7), strict=True))
    matrix = sparse.csr_array((weights, (sources - 1, targets - 1)), shape=(7, 7))
    adders = (
        lambda im: im.add_scipy_sparse_matrix(matrix),
        lambda im: im.add_scipy_sparse_matrix(matrix, directed=True, node_ids=list("abcdefg")),
        lambda im: im.add_edge_index(np.array([sources, targets]) - 1, weights),
        lambda im: im.add_edge_index(np.array([sources, targets]) - 1, weights, directed=False),
        lambda im: im.add_igraph_graph(ig.Graph.TupleList([(f"n{u}", f"n{v}", w) for u, v, w in LINKS], weights=True)),
    )
    return [(add(im := infomap.Infomap(num_trials=3)), report(im)) for add in adders]


@script
def files_in(infomap):
    vertices = "*Vertices\n" + "".join(f'{node} "node {node}" {node}\n' for node in range(1, 9))
    document = {
        "format": "infomap-network",
        "version": "1.0",
        "nodes": [{"id": n, "name": f"n{n}", "meta": n // 4} for n in range(1, 8)],
    }
    document["edges"] = [{"source": u, "target": v, "weight": w} for u, v, w in LINKS]
    found = []
    for flags, text in (
        ("", lines(LINKS)),
        ("", vertices + "*Arcs\n" + lines(LINKS)),
        ("-d --to-nodes", vertices + "*Edges\n" + lines(LINKS)),
        ("", '*States\n1 1\n2 2\n3 3 "left"\n4 3\n*Links\n' + lines(LINKS)),
        ("", "*Bipartite 4\n" + lines(weighted([(1, 4), (2, 4), (1, 5), (2, 5), (3, 6)]))),
        ("", "*Intra\n" + lines(INTRA)),
        ("", "*Intra\n" + lines(INTRA) + "*Inter\n1 3 2 0.2\n"),
        ("", "*Multilayer\n" + lines((layer, u, layer, v, w) for layer, u, v, w in INTRA)),
        ("", json.dumps(document)),
    ):
        Path("network.net").write_text(text)
        im = infomap.Infomap(f"-2 -N 5 {flags}")
        im.read_file("network.net")
        found.append(report(im))
    return found


@script
def files_add_up_unless_told_not_to(infomap):
    Path("links.txt").write_text(lines(LINKS))
    im = infomap.Infomap()
    im.add_link(1, 2, 0.5)
    im.read_file("links.txt")
    first = report(im)
    im.read_file("links.txt", accumulate=False)
    return first, report(im), infomap.run("links.txt", two_level=True).modules(), infomap.run(LINKS).codelength


@script
def files_out(infomap):
    plain = infomap.Infomap("--clu --ftree --out-name auto out", num_trials=5)
    plain.add_links(NESTED)
    plain.set_name(1, "one")
    found = []
    for im, levels in ((plain, [False]), (layered(infomap), [False, True])):
        im.run()
        for states in levels:
            for method in ("write_tree", "write_flow_tree", "write_clu", "write_csv", "write_newick"):
                getattr(im, method)(method, states=states)
                found.append(content(method))
            im.write_json("json", states=states)
            found.append([(node["id"], node["path"]) for node in json.loads(Path("json").read_text())["nodes"]])
    plain.write_clu("finest.clu", depth_level=-1)
    plain.write("any.tree")
    plain.write_pajek("flow.net", flow=True)
    plain.write_state_network("states.net")
    names = ("finest.clu", "any.tree", "flow.net", "states.net", "out/auto.clu", "out/auto.ftree")
    return found, [content(name) for name in names]


@script
def errors(infomap):
    im, caught = layered(infomap), []
    im.run()
    for attempt, kind in (
        (lambda: infomap.Infomap().run(), infomap.InfomapError),
        (lambda: infomap.Infomap("--no-such-flag"), infomap.InfomapError),
        (lambda: infomap.Infomap(no_such_option=1), TypeError),
        (lambda: infomap.Infomap().add_link("a", "b"), TypeError),
        (lambda: infomap.Infomap().add_link(-1, 2), TypeError),
        (lambda: infomap.Infomap().add_link(1, 2, -1), RuntimeError),
        (lambda: infomap.Infomap().add_links([(1, 2, 3, 4)]), ValueError),
        (lambda: infomap.Infomap().read_file("absent.net"), infomap.NetworkParseError),
        (lambda: im.write_tree("absent/x.tree"), infomap.InfomapError),
        (im.get_modules, infomap.InfomapError),
    ):
        with pytest.raises(kind):
            attempt()
        caught.append(kind.__name__)
    return caught, infomap.entropy([0.5, 0.25, 0.25, 0]), infomap.perplexity([0.2, 0.8])


@pytest.mark.parametrize("name", SCRIPTS)
def test_script(name, tmp_path, monkeypatch):
    compare(SCRIPTS[name], tmp_path, monkeypatch)


@settings(max_examples=40, deadline=None)
@given(
    intra=st.lists(st.tuples(st.integers(1, 3), st.integers(0, 5), st.integers(0, 5), st.integers(1, 4)), min_size=2),
    changes=st.lists(st.tuples(st.integers(0, 1), st.integers(1, 2), st.integers(1, 4)), max_size=3),
    directed=st.booleans(),
)
def test_random_layers_get_the_same_state_ids_and_codelength(intra, changes, directed):
    inter = [
        (layer, ends[end], (layer + step - 1) % 3 + 1, weight)
        for (layer, *ends, _), (end, step, weight) in zip(intra, changes, strict=False)
    ]

    def score(infomap):
        im = infomap.Infomap(directed=directed, no_infomap=True)
        im.add_multilayer_intra_links(intra)
        im.add_multilayer_inter_links(inter)
        im.run(initial_partition={state: state % 3 for state in range(18)})
        return im.codelength, {node.state_id: (node.layer_id, node.node_id, node.flow) for node in im.nodes}

    assert_same(score(mapeq.compat), score(reference))
