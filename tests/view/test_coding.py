"""The codebooks, and the coding demo in a browser."""

import pickle
import random
from itertools import permutations, product

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq.view import codebooks, demo
from support.view import AWKWARD_NAMES, awkward, karate, nested, overlapping


def random_walk(graph, steps):
    generator, walk = random.Random(1), [next(iter(graph))]
    for _ in range(steps):
        links = graph[walk[-1]]
        walk += generator.choices(list(links), [link.get("weight", 1) for link in links.values()])
    return walk


@pytest.mark.parametrize("level", [0, 1])
def test_a_walk_decodes_to_itself_and_costs_what_is_expected(level):
    result = karate()
    books = pickle.loads(pickle.dumps(codebooks(result, level=level)))
    walk = random_walk(nx.karate_club_graph(), 40_000)
    bits = books.encode(walk)
    assert books.decode(bits) == walk
    assert len(bits) / len(walk) == pytest.approx(books.bits_per_step, abs=0.04)
    assert books.bound == pytest.approx(result.codelength if level else result.one_level_codelength)


@settings(max_examples=50, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7), st.integers(1, 9)), min_size=1, max_size=20),
    st.lists(st.integers(1, 3), min_size=8, max_size=8),
    st.sampled_from([nx.Graph, nx.DiGraph]),
    st.data(),
)
def test_any_sequence_decodes_and_no_code_beats_the_map_equation(rows, modules, kind, data):
    graph = kind()
    graph.add_weighted_edges_from(rows)
    result = mapeq.score(graph, {node: modules[node] for node in graph})
    books = codebooks(result)
    walk = data.draw(st.lists(st.sampled_from(list(graph)), max_size=20))
    assert books.decode(books.encode(walk)) == walk
    assert books.bound == pytest.approx(result.codelength, abs=1e-9)
    use = 1 + result.tree.enter.sum() + result.tree.exit.sum()
    assert books.bound - 1e-9 <= books.bits_per_step <= books.bound + use + 1e-9
    for module, words in books.nodes.items():
        book = [*words.values(), *filter(None, [books.exit[module]])]
        assert not any(a.startswith(b) for a, b in permutations(book, 2))


def test_no_prefix_code_is_shorter():
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 9), (1, 2, 4), (2, 3, 1), (3, 4, 2), (4, 0, 1), (0, 2, 6)])
    result = mapeq.run(graph)
    flows = list(result.flows().values())
    possible = (lengths for lengths in product(range(1, 5), repeat=5) if sum(2.0**-n for n in lengths) <= 1)
    best = min(sum(flow * n for flow, n in zip(flows, lengths, strict=True)) for lengths in possible)
    assert codebooks(result, level=0).bits_per_step == pytest.approx(best)


def test_states_share_the_codeword_of_their_node():
    result = overlapping()
    books = codebooks(result)
    assert books.decode(books.encode([0, 1, 2, 0, 3, 4])) == ["hub", "a", "b", "hub", "hub", "c"]
    assert codebooks(result, level=0).bound == pytest.approx(result.one_level_codelength)


def test_a_deeper_level_has_its_own_codebooks():
    assert len(codebooks(nested(), level=-1).enter) == 9


def test_bad_walks_bits_and_networks_are_refused():
    books = codebooks(karate())
    with pytest.raises(mapeq.InputError, match="Step 2 of the walk is 99"):
        books.encode([0, 99])
    with pytest.raises(mapeq.InputError, match="Bit 2 is 'x'"):
        books.decode("0x")
    with pytest.raises(mapeq.InputError, match="not a whole codeword"):
        books.decode(books.encode([0, 11])[:-1])
    with pytest.raises(mapeq.InputError, match="201 nodes"):
        demo(mapeq.run(nx.path_graph(201)))


def test_what_the_codebooks_leave_out_is_said():
    with pytest.warns(mapeq.MapeqWarning, match="without the effect of markov_time"):
        codebooks(mapeq.run(nx.karate_club_graph(), markov_time=2))


def figure(page, name):
    return float(page.inner_text(f"#{name}"))


def test_the_controls_move_the_walker(visit):
    page = visit(demo())
    assert page.locator("#books .book").count() == 5  # the index and four modules
    for _ in range(3):
        page.click("#step")
    assert page.inner_text("#steps") == "3 steps"
    for name in ("flat", "modular"):
        bits = "".join(page.locator(f"#{name}-tape span").all_inner_texts())
        assert set(bits) <= {"0", "1"}
        assert page.inner_text(f"#{name}-total") == f"{len(bits)} bits"
    page.fill("#speed", "4")
    page.click("#start")
    page.wait_for_function("() => demo.meters[0].steps > 1000")
    page.get_by_role("button", name="Stop").click()
    page.click("#reset")
    assert page.inner_text("#steps") == "0 steps"


@pytest.mark.parametrize(
    "graph",
    [
        nx.karate_club_graph(),
        nx.gnp_random_graph(25, 0.08, seed=3, directed=True),  # with dead ends
        nx.disjoint_union(nx.complete_graph(3), nx.complete_graph(9)),
    ],
    ids=["undirected", "directed", "disconnected"],
)
def test_the_running_average_nears_the_cost_of_the_codewords(visit, graph):
    result = mapeq.run(graph, two_level=True)
    page = visit(demo(result))
    page.wait_for_function("() => window.demo")
    page.evaluate("demo.advance(300000)")
    for name, level, bound in (("flat", 0, result.one_level_codelength), ("modular", 1, result.codelength)):
        cost = codebooks(result, level=level).bits_per_step
        assert figure(page, f"{name}-bound") == pytest.approx(bound, abs=6e-4)
        assert figure(page, f"{name}-cost") == pytest.approx(cost, abs=6e-4)
        assert figure(page, f"{name}-average") == pytest.approx(cost, abs=0.04)


def test_moving_a_node_changes_the_cost_as_scoring_does(visit):
    result, graph = karate(), nx.karate_club_graph()
    page = visit(demo(result))
    modules = result.modules()
    first, last = page.locator("#network .node circle").first, page.locator("#network .node circle").last
    first.click(force=True)
    page.get_by_role("button", name="New").click()
    alone = mapeq.score(graph, modules | {0: 99}).codelength
    assert figure(page, "modular-bound") == pytest.approx(alone, abs=6e-4)
    assert f"(+{alone - result.codelength:.3f})" in page.inner_text("#sum")

    first.drag_to(last, force=True)
    moved = mapeq.score(graph, modules | {0: modules[33]}).codelength
    assert figure(page, "modular-bound") == pytest.approx(moved, abs=6e-4)
    page.click("#shuffle")
    assert figure(page, "modular-bound") > result.codelength + 0.1
    page.click("#restore")
    assert figure(page, "modular-bound") == pytest.approx(result.codelength, abs=6e-4)


def test_markup_in_names_stays_text(visit):
    page = visit(demo(awkward()))
    page.click("#step")
    assert set(page.locator("#flat-book .clip").all_text_contents()) == set(AWKWARD_NAMES)
    assert page.evaluate("[window.ran, document.images.length, document.scripts.length]") == [None, 0, 2]
