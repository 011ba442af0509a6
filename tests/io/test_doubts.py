"""A guess that could give another network is a warning, and the advice in it works."""

import ast
import io
import re
from datetime import datetime

import numpy as np
import pytest

import mapeq
from mapeq import InputError, MapeqWarning, networks
from mapeq._readers.objects import as_network
from support.io import read_text, refusal

pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("error::mapeq.MapeqWarning")

TRIANGLES = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)]
PLAIN = [(*link, 1.0) for link in TRIANGLES]


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def followed(build, says, count=1):
    """What `build` gives with the first `count` options that its warning names."""
    with pytest.warns(MapeqWarning, match=says) as caught:
        build()
    advice = re.findall(r"(\w+)=('[^']*'|\w+) \(--", str(caught[0].message))[:count]
    return build(**{name: ast.literal_eval(value) for name, value in advice})


@pytest.fixture(params=["path", "open file", "tuples", "array", "frame"])
def reader(request, tmp_path):
    """Makes a function of the read options from rows without a header."""

    def make(rows):
        (path := tmp_path / "links").write_text(lines(rows))
        others = {"path": path, "tuples": rows, "array": np.array(rows), "frame": pd.DataFrame(rows)}
        return lambda **options: as_network(others.get(request.param, io.StringIO(lines(rows))), **options)

    return make


@pytest.mark.parametrize(
    ("first", "step"), [(1082040961, 999), (1700000000000, -5), (20240101, 1), (1990, 1), (20, 20)]
)
def test_times_are_no_weights(reader, first, step):
    build = reader([(*link, first + step * n) for n, link in enumerate(3 * TRIANGLES)])
    assert followed(build, "look like times").links() == 3 * PLAIN


@pytest.mark.parametrize(
    "first", [lambda n: 140 + 20 * n, lambda n: 1082040961 + n, lambda n: n, lambda n: 7 + n // 11]
)
def test_times_rows_and_layers_are_no_nodes(reader, first):
    build = reader([(first(n), *link) for n, link in enumerate(3 * TRIANGLES)])
    assert followed(build, "second and third", 2).links() == 3 * PLAIN


@pytest.mark.parametrize(
    "weights", [range(1, 8), range(7, 0, -1), [1, 1, 2, 9, 1, 3, 1], [2000] * 7, [1e9, 3, 5e9, 1, 1, 1, 1]]
)
def test_ordinary_weights_are_quiet(reader, weights):
    rows = [(*link, weight) for link, weight in zip(TRIANGLES, weights, strict=True)]
    assert reader(rows)().links() == rows


def test_a_weight_that_is_chosen_or_named_is_kept():
    rows = [(*link, 1990 + n) for n, link in enumerate(TRIANGLES)]
    assert as_network(rows, weight=3).links() == read_text(lines([("from", "to", "weight"), *rows])).links() == rows
    assert (
        followed(lambda **given: read_text(lines([("from", "to", "since"), *rows]), **given), "times").links() == PLAIN
    )


@pytest.mark.parametrize(("top", "weight"), [("6 7", (3,)), ("6 7", ()), ("# links\n6 7", ()), ("6 6 7", (3,))])
def test_a_first_line_of_counts(tmp_path, top, weight):
    (path := tmp_path / "links").write_text(f"{top}\n" + lines((*link, *weight) for link in TRIANGLES))
    network = followed(lambda **options: mapeq.read(path, **options), f"line {top.count('#') + 1}: .*numbers of nodes")
    assert [link[:2] for link in network.links()] == TRIANGLES
    assert mapeq.read(path, skip_rows=0).num_links == 8


@pytest.mark.parametrize("header", ["head relation tail", "subject predicate object", "head_id relation_id tail_id"])
def test_triples_go_from_head_to_tail(header):
    rows = [header.split(), ("ann", "cites", "bob"), ("ann", "cites", "cy"), ("cy", "knows", "bob")]
    for data in (io.StringIO(lines(rows, "\t")), pd.DataFrame(rows[1:], columns=rows[0])):
        assert as_network(data).links() == [("ann", "bob", 1), ("ann", "cy", 1), ("cy", "bob", 1)]


def test_triples_without_a_header_are_refused():
    assert "Choose the columns" in refusal("ann cites bob\nann cites cy\n")
    with pytest.raises(InputError, match="Choose the columns"):
        as_network([("ann", "cites", "bob")])
    assert as_network([("ann", "cites", "bob")], source=1, target=3).links() == [("ann", "bob", 1)]


@pytest.mark.parametrize(
    "text",
    [
        "#node1\tnode2\tnode1_id\tnode2_id\tcoexpression\tcombined_score\na\tb\t96.a\t96.b\t0.1\t2\nb\tc\t96.b\t96.c\t0.2\t0.5\n",
        "#id,who,whom,count\n7,a,b,2\n8,b,c,0.5\n",
        "% weight j i\n2 b a\n0.5 c b\n",
    ],
)
@pytest.mark.parametrize("header", [None, True])
def test_a_header_behind_a_hash(text, header):
    assert read_text(text, header=header).links() == [("a", "b", 2), ("b", "c", 0.5)]


@pytest.mark.parametrize(
    ("text", "says", "count", "first"),
    [
        ("source,target,kind,calls\na,b,x,5\n", "every link weighs 1", 1, ("a", "b", 5)),
        ("2024-01-01,1,2\n2024-01-02,2,3\n", "second and third", 2, (1, 2, 1)),
        ("species,site1,site2\nx,1,0\ny,0,1\nz,1,1\n", "may be counts", 1, ("x", "site1", 1)),
        ("head,tail\na,b\nb,c\n", "from 'tail' to 'head'", 2, ("a", "b", 1)),
        ("name,group,label\nx,a,p\nx,b,q\n", "does not say which", 2, ("x", "a", 1)),
        (lines([(1, n, 1, n + 1, 1) for n in range(3, 9)]), "five columns", 1, ((1, 3), (1, 4), 1)),
        (lines([(n, 1, n + 1, 1, 1) for n in range(3, 9)]), "node, layer, node, layer", 1, ((1, 3), (1, 4), 1)),
    ],
)
def test_the_advice_settles_a_guess(text, says, count, first):
    assert followed(lambda **options: read_text(text, **options), says, count).links()[0] == first


def test_a_first_link_that_became_the_header_of_a_frame():
    with pytest.warns(MapeqWarning, match="look like a link"):
        as_network(pd.read_csv(io.StringIO(lines(TRIANGLES, ","))))


def test_members_in_long_form():
    text = "paper,author\np1,ann\np1,bob\np2,bob\np2,cy\n"
    network = followed(lambda **options: networks.from_hypergraph(io.StringIO(text), **options), "one member", 3)
    frame = networks.from_hypergraph(pd.read_csv(io.StringIO(text)), edge="paper")
    assert network.links() == frame.links() == networks.from_hypergraph([["ann", "bob"], ["bob", "cy"]]).links()


def chains(times, wait="3d", **options):
    text = "source\ttarget\tdate\n" + lines(
        ((*link, time) for link, time in zip(["ab", "bc", "bd"], times, strict=True)), "\t"
    )
    return [link[:2] for link in networks.from_events(io.StringIO(text), wait, **options).links()]


@pytest.mark.parametrize(
    "form",
    ["%Y%m%d", "%Y%m%d%H%M%S", "%d.%m.%Y", "%m/%d/%Y %I:%M %p", "%d/%m/%y", "%d-%b-%y", "%B %d, %Y", "%Y/%m/%d %H:%M",
     "%a, %d %b %Y %H:%M:%S +0100"],
)  # fmt: skip
def test_ways_to_write_a_date(form):
    dates = datetime(2024, 1, 31, 23), datetime(2024, 2, 1, 9), datetime(2024, 6, 1)
    assert chains([date.strftime(form) for date in dates]) == [(("a", "b"), ("b", "c"))]


def test_the_order_of_day_and_month():
    dates = ["01/02/2024", "02/02/2024", "01/03/2024"]
    with pytest.raises(InputError, match=r"line 2.*day_first=True"):
        chains(dates)
    assert chains(dates, day_first=True) == [(("a", "b"), ("b", "c"))]
    assert chains(dates, day_first=False) == [(("a", "b"), ("b", "d"))]
    with pytest.raises(InputError, match=r"line 3.*not in the order"):
        chains(["13/01/2024", "01/14/2024", "01/15/2024"])


def test_times_that_are_numbers():
    assert chains([1700000000000, 1700000060000, 1700009000000], "5min") == [(("a", "b"), ("b", "c"))]
    with pytest.warns(MapeqWarning, match="look like dates"):
        chains([20240130, 20240131, 20240201], 3)
    with pytest.warns(MapeqWarning, match="count as seconds"):
        chains([45322, 45323, 45444])


def workbook(rows):
    pd.DataFrame(rows, columns=["source", "target", "weight"]).to_excel(file := io.BytesIO(), index=False)
    return file.getvalue()


def test_formulas_without_values():
    with pytest.warns(MapeqWarning, match="cell C2: the formula has no stored value"):
        read_text(workbook([(a, b, "=2*1") for a, b in TRIANGLES]))


def test_error_cells_are_no_nodes():
    rows = [("a", "b", 1), ("b", "#REF!", 1)]
    for build in (
        lambda: read_text(workbook(rows)),
        lambda: as_network(rows),
        lambda: networks.from_paths(io.StringIO("a,b,#N/A\n")),
    ):
        with pytest.raises(InputError, match="is a spreadsheet's error"):
            build()


def test_negative_weights_fall_under_a_threshold():
    matrix = np.kron(np.eye(2), np.ones((3, 3))) - 0.2
    rows = [(i, j, matrix[i, j]) for i in range(6) for j in range(i)]
    labelled = pd.DataFrame(matrix)
    for data in (matrix, labelled, rows, io.StringIO(lines(rows)), io.StringIO(labelled.to_csv())):
        result = mapeq.run(data, weight_threshold=0.3, no_self_links=True)
        assert sorted(map(sorted, result.communities())) == [[0, 1, 2], [3, 4, 5]]
        assert any("Negative weights" in note for note in result.network.notes)


@pytest.mark.parametrize(
    ("last", "says"), [("Total,6,9,4", "line 5: 'Total'.*totals"), ("Bus.,1,3,1", "line 5.*two layers")]
)
def test_odd_layers(last, says):
    with pytest.warns(MapeqWarning, match=says):
        networks.from_layers(io.StringIO(f"layer,source,target,weight\nbus,1,2,1\nbus,2,3,1\nrail,3,4,2\n{last}"))


@pytest.mark.parametrize("cell", ["#DIV/0!", "about 2", "inf"])
def test_one_faulty_cell_does_not_hide_the_weights(cell):
    assert f"line 2: the weight {cell!r}" in refusal(f"source,target,calls\na,b,{cell}\nb,c,2\nc,a,3\n")


def test_ratings_are_quiet_and_flags_are_no_weights():
    assert read_text("userId,movieId,rating\n1,10,4\n1,11,5\n2,10,1\n").weights.tolist() == [4, 5, 1]
    assert as_network(pd.DataFrame({"source": [1, 2], "target": [2, 3], "mutual": [True, False]})).weights is None


def test_margins_of_a_frame_are_no_nodes():
    visits = pd.crosstab(pd.Series(list("aabc")), pd.Series(list("xyxy")), margins=True)
    for data in (visits, io.StringIO(visits.to_csv())):
        assert networks.from_bipartite(data, matrix=True).labels.tolist() == list("abcxy")
    trips = pd.crosstab(pd.Series(list("aabc")), pd.Series(list("bcca")), margins=True)
    assert as_network(trips).links() == [("a", "b", 1), ("a", "c", 1), ("b", "c", 1), ("c", "a", 1)]


def test_a_table_of_presences_is_refused_as_a_frame_too():
    rows = [(f"sp{n}", *([1, 1, 0, 0] if n < 5 else [0, 0, 1, 1])) for n in range(10)]
    frame = pd.DataFrame(rows, columns=["species", "site1", "site2", "site3", "site4"])
    with pytest.raises(InputError, match="input_format='matrix'"):
        as_network(frame)
    for data in (frame, frame.set_index("species")):
        assert as_network(data, input_format="matrix").num_nodes == 14


def test_a_partition_is_refused_as_a_frame_too():
    with pytest.raises(InputError, match="partition"):
        as_network(mapeq.run(TRIANGLES).to_dataframe())
