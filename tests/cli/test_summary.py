"""The readable summary and its advice."""

import io
from dataclasses import replace
from itertools import combinations

import mapeq
from mapeq._writers.summary import level_table
from support.cli import TRIANGLES, nested_links, network_text


def test_the_facts():
    text = mapeq.run(mapeq.read(io.StringIO(TRIANGLES)), num_trials=3).summary()
    for fact in ("6 nodes, 7 links", "2 top modules", "2.320730 bits, 9.23% shorter", "3 trials", "agree to 100%"):
        assert fact in text
    assert "Advice" not in text


def test_higher_order_facts():
    assert "18 nodes, 2 layers, 36 states" in mapeq.run(mapeq.read(io.StringIO(network_text("multilayer")))).summary()


def test_notes_of_the_network_and_the_run_come_once():
    network = replace(mapeq.read(io.StringIO(TRIANGLES)), notes=("Assumed this.",))
    text = replace(mapeq.run(network), notes=("Assumed this.", "And that.")).summary()
    assert text.count("Note: Assumed this.") == text.count("Note: And that.") == 1


def test_one_module_gets_remedies_that_work():
    dense = [(u, v, 0.9 if u // 4 == v // 4 else 0.4) for u, v in combinations(range(8), 2)]
    text = mapeq.run(dense).summary()
    assert all(words in text for words in ("one module", "--markov-time below 1", "--weight-threshold"))
    assert mapeq.run(dense, markov_time=0.5).num_top_modules > 1
    assert mapeq.run(dense, weight_threshold=0.5).num_top_modules == 2
    assert "Advice" not in mapeq.score(dense, [0] * 8).summary()


def test_tiny_components_get_advice_but_tiny_linked_modules_do_not():
    pairs = [(100 + 2 * pair, 101 + 2 * pair, 1.0) for pair in range(20)]
    assert "20 of the 23 top modules are tiny components" in mapeq.run([*nested_links(0), *pairs]).summary()
    linked = mapeq.run(list(nested_links(0)), two_level=True)
    assert linked.num_top_modules == 9
    assert "Advice" not in linked.summary()


def test_names_stay_text():
    result = mapeq.run([("<script>alert(1)</script>"[:20], "a\x1b[2J\nb")])
    html = replace(result, notes=("<img src=x>",))._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script" not in html
    assert "<img" not in html
    assert "a [2J b" in result.summary()


def test_the_levels_add_up():
    result = mapeq.run(list(nested_links(0)))
    rows = [line.split() for line in level_table(result).splitlines()[1:]]
    assert sum(int(row[2]) for row in rows) == 27
    assert abs(sum(float(row[3]) for row in rows) - result.codelength) < 1e-5
