import csv
import json
import pickle
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mapeq
from mapeq.applications import bioregions
from mapeq.applications.geo._regions import rarity
from support.applications import as_text, occurrences

pytestmark = pytest.mark.filterwarnings("ignore::mapeq.MapeqWarning")

RECORDS = occurrences()


def table(rows):
    return dict(zip(("species", "longitude", "latitude"), zip(*rows, strict=True), strict=True))


def same_map(one, other):
    return one.result.network.links() == other.result.network.links() and one.num_records == other.num_records


@pytest.fixture(scope="module")
def found():
    return bioregions(RECORDS)


def test_two_areas_are_two_regions(found):
    assert (found.num_regions, found.num_records, dict(found.left_out)) == (2, 800, {})
    regions = found.region_at(latitude=RECORDS["latitude"], longitude=RECORDS["longitude"])
    assert len(set(regions[:400])) == len(set(regions[400:])) == 1
    assert {name for name, _ in found.indicator_species(regions[0])} == set(RECORDS["species"][:400])
    assert found.region_at(latitude=0, longitude=0) == found.region_at(latitude=np.nan, longitude=11) == 0


def test_codelength_is_infomaps_on_the_plain_network(found):
    infomap = pytest.importorskip("infomap")
    network = found.result.network
    reference = infomap.Infomap(silent=True, two_level=True)
    reference.add_links(zip(network.sources.tolist(), network.targets.tolist(), strict=True))
    assert found.result.codelength == pytest.approx(reference.run().codelength, abs=1e-9)


def test_reference_indicator_scores():
    pytest.importorskip("pandas")
    counts = {(1, "a"): 6, (1, "b"): 2, (9, "a"): 2, (9, "b"): 2, (9, "c"): 8}
    rows = [(species, x, 1) for (x, species), number in counts.items() for _ in range(number)]
    found = bioregions(table(rows), min_capacity=1, weights="records", markov_time=0.6)
    scores = found.to_dataframe("species").sort_values(["region", "species"])
    assert list(zip(scores["region"], scores["species"], strict=True)) == [(1 + (x > 1), name) for x, name in counts]
    assert scores["indicator_score"].tolist() == pytest.approx([1.875, 1.25, 0.416667, 0.833333, 1.666667], abs=1e-6)
    assert scores["relative_score"].tolist() == pytest.approx([1, 0.666667, 0.25, 0.5, 1], abs=1e-6)
    assert [name for name, _ in found.indicator_species(2)] == ["c", "b", "a"]
    assert found.common_species(1, 1) == [("a", 6)]


def test_tied_indicators_go_by_records(found):
    assert [name for name, _ in found.indicator_species(1)] == [name for name, _ in found.common_species(1)]


def test_reference_rarity():
    assert rarity(np.array([5, 1, 23]), 23) == pytest.approx([0.486703594, 1, 0], abs=1e-9)
    assert rarity(np.array([1]), 1) == [1]


@pytest.mark.parametrize(
    ("weights", "expected"),
    [("presence", {"a": 1, "all": 1}), ("records", {"a": 2, "all": 1}), ("rarity", {"a": 1})],
)
def test_link_weights(weights, expected):
    rows = [("a", 1, 1), ("a", 1, 1), ("all", 1, 1), ("all", 9, 1)]
    links = bioregions(table(rows), min_capacity=1, weights=weights).result.network.links()
    assert {species: weight for cell, species, weight in links if cell == (0, 0, 4)} == expected


def test_every_record_is_accounted_for(tmp_path):
    path = tmp_path / "records.csv"
    bad = ",41,11\nNA,41,11\nA b,,11\nA b,41°N,11\nA b,95,11\nA b,41,-181\nA b,-30,-30\n"
    path.write_text(as_text(RECORDS) + bad, encoding="utf-8")
    with pytest.warns(mapeq.MapeqWarning, match="2 records with impossible coordinates; the first is on line 806"):
        found = bioregions(path)
    assert found.left_out == {"no species": 2, "no coordinates": 2, "impossible coordinates": 2, "sparse cell": 1}
    assert found.num_records == 800
    assert found.summary().count("Left out") == 4


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_data_frames_with_gaps(library):
    extra = {"species": [None, "A b"], "latitude": [41.0, None], "longitude": [11.0, 11.0]}
    frame = pytest.importorskip(library).DataFrame({name: [*list(RECORDS[name]), *extra[name]] for name in RECORDS})
    assert bioregions(frame).left_out == {"no species": 1, "no coordinates": 1}


@pytest.mark.parametrize(
    "header",
    [("Species", "Lat", "Long"), ("scientific_name", "Latitude (WGS84)", "Longitude (WGS84)"), ("taxon", "y", "x")],
)
def test_columns_are_recognised(tmp_path, found, header):
    path = tmp_path / "records.csv"
    path.write_text(as_text(dict(zip(header, RECORDS.values(), strict=True)), ";").replace(".", ","), "utf-16")
    assert same_map(bioregions(path), found)


def test_columns_can_be_chosen(tmp_path, found):
    path = tmp_path / "records.tsv"
    path.write_text(as_text(dict(zip(("art", "bredd", "längd"), RECORDS.values(), strict=True)), "\t"), "utf-8")
    with pytest.raises(mapeq.InputError, match=r"recognised as the species.*'art', 'bredd'.*--species"):
        bioregions(path)
    assert same_map(bioregions(path, species="art", latitude="2", longitude="Längd"), found)


@pytest.mark.parametrize("members", [["0001.csv"], ["occurrence.txt", "verbatim.txt", "meta.xml"]])
def test_gbif_download(tmp_path, found, members):
    columns = {
        "gbifID": range(802),
        "scientificName": ["Aus L."] * 802,
        "species": [*RECORDS["species"], "", "A b"],
        "locality": ['"Big rock', "", "", 'near "it"'] * 200 + ["", ""],
        "occurrenceStatus": ["PRESENT"] * 801 + ["ABSENT"],
        "decimalLatitude": [*RECORDS["latitude"], 41, 41],
        "decimalLongitude": [*RECORDS["longitude"], 11, 11],
    }
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        for member in members:
            archive.writestr(member, as_text(columns, "\t") if member == members[0] else "other")
    read = bioregions(tmp_path / "download.zip")
    assert read.left_out == {"no species": 1, "absent": 1}
    assert same_map(read, found)


def test_spacing_and_composed_accents_make_no_new_species():
    rows = [(name, 1, 1) for name in ("Iso\u00ebtes a", "Isoe\u0308tes a", " Iso\u00ebtes  a")]
    assert bioregions(table(rows), min_capacity=1).common_species(1) == [("Iso\u00ebtes a", 3)]


def test_longitudes_to_360():
    records = occurrences(((178, 0), (200, 0)))
    shifted = records | {"longitude": records["longitude"] % 360}
    assert "wrap_longitudes" in bioregions(shifted).notes[0]
    assert same_map(bioregions(shifted, wrap_longitudes=True), bioregions(records))


def test_levels_of_a_hierarchy():
    rng = np.random.default_rng(0)
    rows = [
        (
            f"{realm}-{province if rng.random() < 0.97 else rng.integers(4)}-{rng.integers(5)}",
            20 * province + x,
            9 * realm,
        )
        for realm in range(6)
        for province in range(4)
        for x in range(5)
        for _ in range(12)
    ] + [(f"{(realm + 1) % 6}-0-0", 0, 9 * realm) for realm in range(6)]
    regions = [bioregions(table(rows), max_cell_size=1, weights="records", level=level) for level in (1, -1)]
    assert regions[0].num_regions < regions[1].num_regions == 24


def test_same_result_on_an_executor_and_after_pickling(found):
    fractions = []
    with ThreadPoolExecutor(2) as executor:
        other = pickle.loads(pickle.dumps(bioregions(RECORDS, executor=executor, progress=fractions.append)))
    assert other.summary() == found.summary()
    assert fractions[-1] == 1


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (RECORDS, {"min_cell_size": 0.3}, "power of two.*0.25 or 0.5"),
        (RECORDS, {"min_cell_size": 8, "max_cell_size": 2}, "more than max_cell_size"),
        (RECORDS, {"min_capacity": 500}, "more than max_capacity"),
        (RECORDS, {"min_capacity": 500, "max_capacity": 900}, "no cell of up to 4° holds 500"),
        (RECORDS, {"latitude": "north"}, "no column 'north'"),
        (RECORDS, {"latitude": "longitude"}, "three different columns"),
        (RECORDS, {"level": 0}, "-1 for the finest"),
        (RECORDS, {"weight_s": "records"}, "Did you mean weights"),
        (RECORDS | {"latitude": RECORDS["latitude"] + 70}, {}, "no usable record.*swapped"),
        ({"species": [], "lat": [], "lon": []}, {}, "no usable record"),
        (table([("a", 1, 1), ("a", 9, 1)]), {"min_capacity": 1, "weights": "rarity"}, "every species is in every cell"),
        (7, {}, "type int"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(mapeq.InputError, match=message):
        bioregions(data, **options)


def test_bad_requests(found, tmp_path):
    with pytest.raises(mapeq.InputError, match="from 1 to 2"):
        found.common_species(3)
    with pytest.raises(mapeq.InputError, match="regions, cells, species"):
        found.write(tmp_path / "a.csv", "areas")
    with pytest.raises(mapeq.InputError, match="geojson"):
        found.write(tmp_path / "a.shp")


@pytest.mark.parametrize("name", ["regions", "cells", "species", "counts"])
def test_each_table_counts_each_record_once(tmp_path, name):
    species = [text.replace("Genus0", "=Genus0") for text in RECORDS["species"]]
    bioregions(RECORDS | {"species": species}).write(tmp_path / "table.csv", name)
    with open(tmp_path / "table.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert sum(int(row["records"]) for row in rows) == 800
    assert not any(cell.startswith("=") for row in rows for cell in row.values())


@pytest.mark.parametrize("name", ["regions", "cells"])
def test_geojson_shapes_hold_their_records_and_do_not_overlap(tmp_path, found, name):
    shapely = pytest.importorskip("shapely")
    found.write(tmp_path / "map.geojson", name)
    features = json.loads((tmp_path / "map.geojson").read_text())["features"]
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    assert all(shape.is_valid and shape.geoms[0].exterior.is_ccw for shape in shapes)
    assert shapely.union_all(shapes).area == pytest.approx(sum(shape.area for shape in shapes))
    for shape, feature in zip(shapes, features, strict=True):
        inside = shapely.contains_xy(shape, RECORDS["longitude"] + 1e-6, RECORDS["latitude"] + 1e-6)
        assert inside.sum() == feature["properties"]["records"]


@pytest.mark.parametrize("corners", [((10, 40), (30, 40)), ((172, -20), (184, -20)), ((0, 86), (8, 86))])
def test_map_is_as_narrow_as_its_cells(corners):
    figure = pytest.importorskip("matplotlib.figure")
    ax = bioregions(occurrences(corners)).plot(figure.Figure().subplots())
    ax.figure.draw_without_rendering()
    (west, east), (_, north) = ax.get_xlim(), ax.get_ylim()
    assert corners[0][0] - 5 < west < corners[0][0] < corners[1][0] + 4 < east < corners[1][0] + 9
    assert north <= 90
    assert [text.get_text() for text in ax.texts] == ["1", "2"]


def test_weak_regions_say_so(found):
    assert "well mixed" in bioregions(occurrences(((10, 40),))).summary()
    assert "well mixed" not in found.summary()


def test_numbers_stay_apart_and_point_at_their_regions():
    figure = pytest.importorskip("matplotlib.figure")
    corners = [*((x, y) for x in range(3) for y in range(3)), (120, 50)]
    found = bioregions(occurrences(corners, side=1, per_area=60), max_cell_size=1)
    ax = found.plot(figure.Figure(figsize=(10, 5)).subplots(), clip=True)
    ax.figure.draw_without_rendering()
    assert [found.region_at(longitude=text.xy[0], latitude=text.xy[1]) for text in ax.texts] == list(range(1, 11))
    places = ax.transData.transform([text.xyann for text in ax.texts])
    assert np.sort(np.linalg.norm(places[:, None] - places, axis=2))[:, 1].min() > 10  # pixels


def test_borneo(data_dir):
    found = bioregions(data_dir / "applications/borneo-mammal-occurrences.csv")
    assert found.left_out["no species"] == 199
    assert found.num_records + sum(found.left_out.values()) == 6262
