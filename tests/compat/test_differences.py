"""Where mapeq.compat does not follow the infomap package, as its page says."""

import numpy as np
import pytest
from scipy import sparse

import mapeq
import mapeq.compat as infomap

TRIANGLES = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)]


def built(*args, **options):
    im = infomap.Infomap(*args, **options)
    im.add_links(TRIANGLES)
    return im


def test_declared_physical_nodes_add_no_states():
    layered, with_states = infomap.Infomap(), infomap.Infomap()
    for im in (layered, with_states):
        im.add_nodes({1: "a", 7: "b", 50: "unused"})
    layered.add_multilayer_intra_links([(1, 1, 7), (2, 1, 7)])
    with_states.add_state_nodes({10: 1, 1: 7})
    with_states.add_link(10, 1)
    states = sorted((node.layer_id, node.name) for node in layered.run().nodes(states=True))
    assert states == [(1, "a"), (1, "b"), (2, "a"), (2, "b")]
    assert sorted((node.state_id, node.name) for node in with_states.run().nodes(states=True)) == [(1, "b"), (10, "a")]


def test_no_result_before_a_run():
    with pytest.raises(infomap.NotRunError, match="run"):
        _ = built().codelength


def test_a_result_outlives_the_next_run():
    im = built()
    first = im.run()
    assert im.run(markov_time=9).num_top_modules == 1
    assert first.modules() == first.native.modules() and first.num_top_modules == 2


def test_a_run_can_turn_an_option_off():
    assert built("--directed").run(directed=False).codelength == pytest.approx(2.320730, abs=1e-6)


def test_mapeqs_own_options_and_the_summary(capsys):
    assert built("--effort fast", threads="auto").run().native.options["effort"] == "fast"
    assert capsys.readouterr().out == ""
    built(silent=False).run()
    assert "2.3207" in capsys.readouterr().out


def test_options_without_effect_say_so():
    for options in (
        {"print_all_trials": True},
        {"clu": True},
        {"core_loop_limit": 3},
        {"directed": True, "flow_model": "rawdir"},
    ):
        with pytest.warns(mapeq.MapeqWarning):
            built(**options).run()


def test_the_network_can_be_written_before_a_run(tmp_path):
    built().write_pajek(tmp_path / "a.net")
    assert [link[:2] for link in mapeq.read(tmp_path / "a.net").links()] == TRIANGLES


def test_no_overwrite(tmp_path):
    im = built(f"'{tmp_path}' --clu --no-overwrite")
    im.run()
    with pytest.raises(infomap.InfomapError, match=r"no-name\.clu exists"):
        im.run()


def test_a_faulty_row_adds_nothing():
    im = built()
    for links, error in ((np.array([[8, 9], [-1, 2]]), TypeError), (np.array([[8, 9, np.nan]]), infomap.InfomapError)):
        with pytest.raises(error):
            im.add_links(links)
    with pytest.raises(TypeError, match=r"mapeq\.run"):
        im.add_link(8, "x")
    assert [link[:2] for link in im.links] == TRIANGLES


def test_contradictions_are_refused(tmp_path):
    im = built()
    im.add_state_node(1, 1)
    with pytest.raises(infomap.InfomapError, match="State 1 belongs to node 1"):
        im.add_state_node(1, 2)
    im.add_multilayer_intra_link(1, 1, 2)
    with pytest.raises(infomap.InfomapError, match="one kind"):
        im.run()
    (tmp_path / "names.txt").write_text("a b\n")
    with pytest.raises(infomap.NetworkParseError, match=r"mapeq\.run"):
        im.read_file(tmp_path / "names.txt")
    with pytest.raises(infomap.InfomapError, match="Did you mean --two-level"):
        infomap.Infomap("--two-levels")


def test_a_dict_of_links_loses_its_values_with_a_warning():
    with pytest.warns(mapeq.MapeqWarning, match="Only the keys"):
        assert infomap.Network().add_links({(1, 2): 3}).num_links == 1


def test_the_version_is_three_numbers():
    assert infomap.__version__.split(".") == ["2", "16", "0"]


def test_directed_says_how_to_read_a_matrix_or_an_edge_index():
    matrix = sparse.csr_matrix([[0, 1, 0], [0, 0, 2], [3, 1, 0]])
    assert infomap.run(matrix, directed=True).codelength == pytest.approx(1.577897, abs=1e-6)
    with pytest.warns(mapeq.MapeqWarning, match="read as undirected"):
        assert infomap.run(matrix, flow_model="directed").codelength == pytest.approx(0.599702, abs=1e-6)
    index = np.array([[0, 1, 2], [1, 2, 3]])
    assert infomap.run(index).codelength == pytest.approx(1.291156, abs=1e-6)
    assert infomap.run(index, directed=False).codelength == infomap.run(index.T.tolist()).codelength


def test_an_edit_that_keeps_the_counts_is_seen():
    im = infomap.Infomap()
    im.add_nodes([1, 2, 3, 4])
    im.add_links([(1, 2), (2, 3), (3, 4)])
    im.run()
    im.remove_link(3, 4)
    im.add_link(1, 4)
    assert [link[:2] for link in im.links] == [(1, 2), (1, 4), (2, 3)]


def test_enter_flow_includes_the_prior():
    result = infomap.run([(u - 1, v - 1) for u, v in TRIANGLES], regularized=True)
    assert {node.node_id: node.data.enter_flow for node in result.nodes()}[0] == pytest.approx(0.14113, abs=1e-5)


def test_all_defaults_spelt_out_change_nothing(recwarn):
    assert built(**infomap.Options().to_kwargs()).run().native.options == built().run().native.options
    assert not recwarn.list


def test_options_hold_mapeqs_own():
    options = infomap.Options(effort="fast").replace(seed=4)
    assert options.to_args() == " --silent --seed 4 --effort fast" and options.to_kwargs()["effort"] == "fast"
    assert built(options.to_args()).run().native.options["effort"] == "fast"


def test_the_directed_solver_keeps_no_count():
    result = built(directed=True).run()
    assert result.flow_converged and result.flow_iterations is None and np.isnan(result.flow_error)


def test_options_reach_the_layers_of_a_data_set():
    network = infomap.datasets.multilayer_intra()
    assert network.run(multilayer_relax_rate=0.9).codelength > network.run().codelength + 0.1


def test_the_older_header(tmp_path):
    built(f"'{tmp_path}' --tree", legacy_header=True).run().write_tree(tmp_path / "a.tree")
    for name in ("a.tree", "no-name.tree"):
        assert (tmp_path / name).read_text().splitlines()[5].startswith("# codelength 2.32073")


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("extension", ["tree", "clu"])
def test_the_physical_file_of_overlapping_groups_scores_back(seed, extension, tmp_path, recwarn):
    rng, network = np.random.default_rng(seed), infomap.Network()
    groups = rng.permutation(24).reshape(4, 6).tolist()  # the order of the ids says nothing
    for group in groups:
        network.add_state_nodes(zip(group, rng.choice(12, 6, replace=False).tolist(), strict=True))
        network.add_links((u, v, rng.uniform(1, 2)) for u in group for v in group if u != v)
    network.add_links((groups[k - 1][0], groups[k][1], 0.1) for k in range(4))
    result, path = network.run(directed=True, two_level=True), tmp_path / f"a.{extension}"
    result.write(path)
    again = network.run(directed=True, cluster_data=path, no_infomap=True)
    assert again.modules(states=True) == result.modules(states=True) and not recwarn.list


def test_a_physical_tree_that_does_not_score_back_says_so(tmp_path):
    network = infomap.datasets.states()
    network.run().write_tree(tmp_path / "a.tree")
    with pytest.warns(mapeq.MapeqWarning, match="does not confirm"):
        network.add_link(1, 5, 3).run(cluster_data=tmp_path / "a.tree", no_infomap=True)
