"""Scripts for `run`, `Network` and the submodules. Each runs with both packages, and must see the same things."""

import dataclasses
import importlib
import json
import logging
import os
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from scipy import sparse

from support.compat import INTRA, LINKS, NESTED, compare, content, lines, rows

nx, ig, pd = map(pytest.importorskip, ("networkx", "igraph", "pandas"))

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::PendingDeprecationWarning")

SCRIPTS = {}


def script(function):
    SCRIPTS[function.__name__] = function
    return function


def submodule(infomap, name):
    return importlib.import_module(f"{infomap.__name__}.{name}")


def seen(result):
    figures = {name: value for name, value in result.summary().items() if name != "elapsed_time"}
    leaves = rows(result.nodes(states=True), ("state_id", "node_id", "layer_id", "path", "flow", "name", "state_name"))
    return figures, leaves, list(result.links()), result.names


def raised(*attempts):
    """The kinds of error that scripts catch, among those that the reference raises."""
    for kind, attempt in attempts:
        with pytest.raises(kind):
            attempt()
    return len(attempts)


def graph(label=int, links=LINKS, kind=None):
    found = (kind or nx.Graph)()
    found.add_weighted_edges_from((label(u), label(v), w) for u, v, w in links)
    return found


def from_zero(links=LINKS):
    return ig.Graph([(u - 1, v - 1) for u, v, _ in links], edge_attrs={"weight": [w for *_, w in links]})


MATRIX = sparse.csr_array(([w for *_, w in LINKS], np.array([link[:2] for link in LINKS]).T - 1), shape=(7, 7))


@script
def run_takes_every_input(infomap):
    Path("links.txt").write_text(lines(LINKS))
    index = np.array([link[:2] for link in LINKS]).T - 1
    inputs = (LINKS, iter(LINKS), np.array(LINKS), Path("links.txt"), MATRIX, from_zero())
    found = [seen(infomap.run(given, num_trials=3)) for given in (*inputs, graph(), graph("n{}".format))]
    start = {"n1": 0, "n2": 0, "n4": 1, "n5": 1}
    scored = infomap.run(graph("n{}".format), initial_partition=start, no_infomap=True)
    indexed = [infomap.run(given, num_trials=3) for given in (index, index[:, :2], np.array(LINKS[:2]))]
    return found, scored.codelength, [(result.codelength, list(result.links())) for result in indexed]


@script
def views_and_every_flow_model(infomap):
    models = ("undirected", "directed", "undirdir", "outdirdir", "rawdir", "precomputed")
    scoring = {"initial_partition": dict.fromkeys((1, 2, 3), 0), "no_infomap": True}
    costs = [infomap.Network().add_links(graph().edges).run(flow_model=m, **scoring).codelength for m in models]
    triangles = infomap.datasets.nine_triangles().run(directed=True)
    return costs, list(triangles.links("flow"))


@script
def run_refuses(infomap):
    refused = (np.ones((3, 3)), {(1, 2): 3}, {1: [2, 3]}, pd.DataFrame(LINKS), None, 3, [("a", "b")], graph().edges)
    return raised(
        *((TypeError, lambda given=given: infomap.run(given)) for given in refused),
        (ValueError, lambda: infomap.run(np.ones((2, 4)))),
        (ValueError, lambda: infomap.run(np.array([1, 2, 3]))),
        (ValueError, lambda: infomap.run(LINKS, num_trials=0)),
        (TypeError, lambda: infomap.run(graph(), weight="w")),
        (TypeError, lambda: infomap.run(LINKS, options=3)),
        (TypeError, lambda: infomap.run(LINKS, initial_partition={"a": 1})),
        (infomap.InfomapError, lambda: infomap.run([])),
        (infomap.NetworkParseError, lambda: infomap.run("absent.net")),
        (submodule(infomap, "errors").NetworkParseError, lambda: infomap.run(LINKS, cluster_data="absent.clu")),
    )


@script
def network_chains(infomap):
    network = infomap.Network().add_node(1, "one").add_nodes({2: "two"}).add_links(LINKS).add_link(1, 7, 0.1)
    network.remove_link(1, 7).remove_links([(4, 6)]).set_name(3, "three").set_names({4: "four"})
    network.write_pajek("a.net")
    network.write_state_network("b.net")
    found = [repr(network), seen(network.run(num_trials=3)), seen(infomap.run(network, directed=True, args="-N 3"))]
    found.append(network.set_meta_data({node: node % 2 for node in range(1, 8)}).run(meta_data_rate=0.1).codelength)
    layers = infomap.Network().add_multilayer_intra_links(INTRA).add_multilayer_inter_link(2, 3, 1, 0.2)
    sides = infomap.Network().add_links([(1, 4, 2), (2, 4, 1.5), (2, 5, 0.1), (3, 5, 1)]).set_bipartite_start_id(4)
    errors = raised(
        (NotImplementedError, lambda: network.write_clu("a.clu")),
        (NotImplementedError, network.remove_multilayer_link),
        (AttributeError, lambda: network.codelength),
    )
    others = seen(layers.run(num_trials=5)), sides.run().codelength, sides.bipartite_start_id
    return found, content("a.net"), content("b.net"), others, errors


@script
def network_constructors(infomap):
    Path("links.txt").write_text(lines(LINKS))
    network, index = infomap.Network, np.array([link[:2] for link in LINKS]).T - 1
    weights = [w for *_, w in LINKS]
    made = (
        network.from_file("links.txt"),
        network().read_file("links.txt"),
        network.from_networkx(graph("n{}".format, kind=nx.DiGraph)),
        network.from_igraph(from_zero(), edge_weights="weight"),
        network.from_scipy_sparse_matrix(MATRIX, directed=True, node_labels=list("abcdefg")),
        network.from_edge_index(index, edge_weight=weights, directed=False, node_labels=range(10, 17)),
        infomap.Infomap.from_scipy_sparse_matrix(MATRIX, two_level=True),
        infomap.Infomap.from_edge_index(index, edge_weight=weights, node_ids=list("abcdefg"), args="-2"),
    )
    return [(each.node_id_to_label, each.num_nodes, seen(each.run(num_trials=5))) for each in made], raised(
        (ValueError, lambda: network.from_scipy_sparse_matrix(MATRIX.toarray())),
        (ValueError, lambda: network.from_scipy_sparse_matrix(MATRIX[:2])),
        (ValueError, lambda: network.from_edge_index([[0, 1], [1, -2]])),
        (ValueError, lambda: network.from_igraph(from_zero(), edge_weights="absent")),
        (TypeError, lambda: network.from_igraph(graph())),
    )


@script
def data_sets(infomap):
    found = {}
    for name in importlib.import_module("mapeq.compat.datasets").__all__:
        network = getattr(infomap.datasets, name)()
        size, result = repr(network), network.run(num_trials=10)
        states = sorted(rows(result.nodes(states=True), ("state_id", "layer_id", "node_id", "state_name", "flow")))
        links = [] if name == "multilayer" else list(result.links())
        found[name] = size, result.codelength, result.num_top_modules, result.names, states, links
    return found


@script
def options(infomap):
    base = infomap.Options(two_level=True, num_trials=3)
    many = base.replace(seed=4, directed=True, markov_time=2.0, output=["clu"], verbosity_level=2, num_threads="auto")
    im = infomap.Infomap.from_options(base)
    im.add_links(LINKS)
    runs = im.run_with_options(infomap.InfomapOptions(seed=5)), infomap.run(LINKS, options=base, num_trials=2)
    return (
        [base.to_kwargs(), base.markov_time, base == im.options, hash(base) == hash(base.replace())],
        [repr(base), base.to_args("-d"), many.to_args(), infomap.Options(directed=False).to_args()],
        [dataclasses.replace(base, seed=2).seed, [len(result.codelengths) for result in runs]],
        raised(
            (TypeError, lambda: infomap.Options(two_levels=True)),
            (ValueError, lambda: base.replace(flow_model="sideways")),
        ),
    )


@script
def the_rest_of_a_result(infomap):
    Path("links.txt").write_text(lines(LINKS))
    result = infomap.run("links.txt", num_trials=2, seed=9)
    made = result.provenance()
    return (
        [result.flow_converged, result.flow_iterations, result.flow_error, infomap.build_info()],
        result.to_series().drop("elapsed_time").to_dict(),
        [list(made), made["input"]["size"], made["config"]["two_level"], made["config"]["flow_model"]],
        [made[key] for key in ("args", "seed", "trialOffset", "trials", "numTrials", "clusterData")],
        result.to_dataframe(["flow", "path"], sort=True, index=False).to_dict("split"),
        [next(result.nodes()) == next(result.nodes()), isinstance(next(result.tree()), infomap.InfomapIterator)],
        [node.modular_centrality for node in result.tree()],
        raised(
            (ValueError, lambda: result.modules(1, depth=2)),
            (ValueError, lambda: result.to_dataframe(["flow"], sort="node_id")),
            (NotImplementedError, lambda: result.write("a.xyz")),
            (AttributeError, lambda: setattr(result, "codelength", 1)),
        ),
    )


@script
def summaries(infomap):
    plain, layers = infomap.Infomap(), infomap.Infomap(num_trials=5)
    plain.add_links(LINKS)
    layers.add_multilayer_intra_links(INTRA)
    before = plain.summary(), repr(plain), bool(plain._repr_html_())
    return before, [(bool(im.run()._repr_html_()), im.summary() | {"elapsed_time": 0}) for im in (plain, layers)]


@script
def leaf_flows_with_teleportation(infomap):
    found = []
    for flags in ("--regularized", "--regularized -d", "-d -e", "-d -e --to-nodes", "-d", "--markov-time 0.7"):
        im = infomap.Infomap(flags)
        im.add_links([*LINKS, (5, 5, 0.2)])
        im.run()
        found.append({node.node_id: (node.data.enter_flow, node.data.exit_flow) for node in im.nodes})
    return found


@script
def the_physical_tree_scores_back(infomap):
    infomap.datasets.states().run().write_tree("a.tree")
    return infomap.datasets.states().run(cluster_data="a.tree", no_infomap=True).codelength


def shown(found):
    if isinstance(found, ig.Graph):
        return found.is_directed(), [v.attributes() for v in found.vs], [(e.tuple, e.attributes()) for e in found.es]
    return found.is_directed(), list(found.nodes(data=True)), nx.to_dict_of_dicts(found)


@script
def new_graphs(infomap):
    nested, directed = infomap.run(NESTED, num_trials=5), infomap.run(graph("n{}".format), directed=True, num_trials=3)
    names = {"module_attribute": "m", "path_attribute": None, "include_hierarchy": False, "flow_attribute": None}
    graphs = nested.to_networkx(), nested.to_igraph(), infomap.to_networkx(directed, **names)
    return [shown(found) for found in (*graphs, infomap.io.to_igraph(directed))]


@script
def annotated_graphs(infomap):
    export, labelled, im = submodule(infomap, "export"), graph("n{}".format, NESTED), infomap.Infomap(num_trials=5)
    mapping, other = im.add_networkx_graph(labelled), from_zero()
    errors = raised((infomap.NotRunError, lambda: export.annotate_networkx(labelled, im)))
    result, of_other = im.run(), infomap.run(other)
    found = [export.annotate_networkx_graph(labelled, im, node_mapping=mapping), labelled]
    found += [export.annotate_igraph(other, of_other, module_attribute="m"), other]
    found.append(export.annotate_networkx(graph(), of_other, strict=False))
    export.write_graphml(labelled, result, "a.graphml", node_mapping=mapping, writer_options={"prettyprint": False})
    export.write_gexf(labelled, result, Path("a.gexf"), node_mapping=mapping)
    export.write_graphml(other, of_other, "b.graphml")
    found += [nx.read_graphml("a.graphml"), nx.read_gexf("a.gexf"), nx.read_graphml("b.graphml")]
    flow = export.annotate_igraph(other, of_other, flow_attribute="f").vs[0]["f"]
    errors += raised(
        (ValueError, lambda: export.annotate_networkx(graph(), of_other)),
        (NotImplementedError, lambda: export.write_gexf(other, of_other, "b.gexf")),
    )
    return [shown(each) for each in found], type(flow), float(flow), errors


@script
def communities_of_graphs(infomap):
    g = from_zero()
    found = infomap.find_igraph_communities(g, trials=3, module_attribute="m", flow_attribute="f")
    sets = infomap.find_communities(graph(str), options=infomap.Options(two_level=True), initial_partition={"1": 0})
    errors = raised(
        (ValueError, lambda: infomap.find_communities(graph(), trials=2, num_trials=2)),
        (TypeError, lambda: infomap.find_communities(g)),
    )
    empty = infomap.find_igraph_communities(ig.Graph())
    return found.membership, found.codelength, shown(g), sets, empty.membership, empty.codelength, errors


@script
def anndata(infomap):
    adata = pytest.importorskip("anndata").AnnData(np.zeros((7, 2)))
    adata.obsp["connectivities"] = adata.obsp["other"] = sparse.csr_matrix(MATRIX)
    adata.uns["near"] = {"connectivities_key": "other"}
    assert infomap.tl.infomap(adata, seed=3) is None
    infomap.tl.infomap(adata, neighbors_key="near", key_added="b", args="-2")
    copy = infomap.tl.infomap(adata, adjacency=MATRIX, directed=True, key_added="c", copy=True, num_trials=3)
    errors = raised((ValueError, lambda: infomap.tl.infomap(adata, obsp="absent")))
    return copy.obs.to_dict(), list(copy.obs["b"].cat.categories), dict(copy.uns), list(adata.obs), errors


@script
def graphrag(infomap):
    pytest.importorskip("pyarrow")
    tools, names = submodule(infomap, "graphrag"), range(1, 42)  # entity 0 is not listed, and the last have no links
    entities = pd.DataFrame(
        [(f"e{n}", f"T{n}", [f"u{n % 5}"]) for n in names], columns=["id", "title", "text_unit_ids"]
    )
    links = [(f"r{k}", f"T{u}", f"T{v}", w, [f"v{k % 7}"]) for k, (u, v, w) in enumerate(NESTED)]
    links = pd.DataFrame(links, columns=["id", "source", "target", "weight", "text_unit_ids"])
    entities.to_parquet("entities.parquet")
    links.to_parquet("relationships.parquet")
    found = tools.run_graphrag_communities(input_dir=".", output_dir="out", seed=2)
    infomap.tl.write_graphrag_communities(found.infomap, graph=found.graph, output="more/c.parquet")
    by_id = links.assign(source=links.source.str.replace("T", "e"), target=links.target.str.replace("T", "e"))
    graphs = (
        found.graph,
        tools.read_graphrag(entities, by_id, endpoint_col="id", weight_col=None, relationship_id_col=None),
    )
    fields = [{k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in list(vars(g).items())[2:]} for g in graphs]
    return (
        [found.nodes.to_dict("split"), found.communities.to_dict("split"), found.output_dir, fields],
        [sorted(os.listdir("out")), sorted(os.listdir("more")), len(pd.read_parquet("more/c.parquet"))],
        json.loads(Path("out/infomap_run.json").read_text())["codelength"],
        raised(
            (ValueError, lambda: tools.read_graphrag(entities, links.drop(columns="weight"))),
            (ValueError, lambda: tools.read_graphrag(entities.assign(title="T1"), links)),
            (ValueError, lambda: tools.read_graphrag(entities, links.assign(source=None))),
        ),
    )


@script
def jobs_are_merged(infomap):
    merge = submodule(infomap, "merge")
    Path("links.txt").write_text(lines(NESTED))
    flags = (
        "out -N 2 --tree --silent --no-final-output --trial-offset {0} --trial-results out/{0}.json --out-name job{0}"
    )
    with mock.patch.object(sys, "argv", ["infomap", "links.txt", *flags.format(0).split()]):
        status = infomap.main()
    for args in (flags.format(4), flags.format(8) + " --two-level"):
        im = infomap.Infomap(args)
        im.read_file("links.txt")
        im.run()
    found = [merge.merge_trial_results([pattern], "best") for pattern in ("out/0.json", "out/4.json", "out/[04].json")]
    errors = raised(
        (merge.MergeError, lambda: merge.merge_trial_results(["out/4.json"], "x", require_complete=True)),
        (merge.MergeError, lambda: merge.merge_trial_results(["out/*.json"], "x")),
        (merge.MergeError, lambda: merge.merge_trial_results(["out/4.json"], "x", formats=["ftree"])),
        (infomap.InfomapError, lambda: merge.merge_trial_results(["absent*"], "x")),
    )
    found = [each | {"trial": 0, "winner_tree": Path(each["winner_tree"]).exists()} for each in found]
    return status, found, content("best.tree"), content("best.clu"), errors


@script
def the_log(infomap):
    logger, records = logging.getLogger("infomap"), []
    handler = infomap.enable_log()
    state = infomap.enable_log() is handler, logger.handlers == [handler], logger.level, logger.propagate
    with mock.patch.object(handler, "emit", records.append):
        infomap.run(LINKS)
        count = len(records)
        infomap.disable_log()
        infomap.run(LINKS)
    logger.setLevel(logging.NOTSET)
    return state, 0 < count == len(records), list(logger.handlers), logger.propagate


@script
def backend_functions(infomap):
    module = submodule(infomap, "io.nx_backend")
    backend, nested, halves = module.BackendInterface, graph(str, NESTED), [{1, 2, 3}, {4, 5, 6, 7}]
    return (
        list(module.get_info()["functions"]),
        backend.infomap_communities(nested, seed=1, num_trials=5),
        [sorted(level, key=min) for level in backend.infomap_partitions(nested, seed=1, num_trials=10)],
        backend.infomap_communities(graph(), seed=np.random.RandomState(1)),
        [backend.map_equation(graph(), halves, weight=weight) for weight in ("weight", None, "absent")],
        backend.map_equation(graph(kind=nx.DiGraph), halves, teleportation_probability=0.3),
        backend.map_equation(graph(kind=nx.MultiGraph, links=[*LINKS, (1, 1, 2), (2, 1, 3)]), halves),
        [backend.infomap_communities(nx.empty_graph(2)), list(backend.infomap_partitions(nx.Graph()))],
        raised((nx.community.quality.NotAPartition, lambda: backend.map_equation(graph(), halves[:1]))),
    )


@pytest.mark.parametrize("name", SCRIPTS)
def test_script(name, tmp_path, monkeypatch):
    compare(SCRIPTS[name], tmp_path, monkeypatch)
