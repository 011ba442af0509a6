"""Where mapeq.compat does not follow the infomap package, as its page says."""

import numpy as np
import pytest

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
        {"summary_json": "-"},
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
