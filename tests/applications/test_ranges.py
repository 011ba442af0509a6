import json
import shutil
import warnings
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq.applications import bioregions
from mapeq.cli import main
from support.applications import occurrences

shapely = pytest.importorskip("shapely")
shapefile = pytest.importorskip("shapefile")
pytestmark = pytest.mark.filterwarnings("ignore::mapeq.MapeqWarning")


def collection(*pairs):
    features = [
        {"type": "Feature", "properties": {"binomial": name}, "geometry": getattr(shape, "__geo_interface__", shape)}
        for name, shape in pairs
    ]
    return {"type": "FeatureCollection", "features": features}


def presences(data, **options):
    links = bioregions(data, num_trials=1, **options).result.network.links()
    return {(species, west, south) for (west, south, _), species, _ in links}


def cells(shape, **options):
    return {(west, south) for _, west, south in presences(collection(("a", shape)), **options)}


def block(wests, souths):
    return {(west, south) for west in wests for south in souths}


@settings(max_examples=30, deadline=None)
@given(st.integers(0, 2**32))
def test_a_range_is_in_the_cells_that_it_overlaps(seed):
    shape = shapely.MultiPoint(np.random.default_rng(seed).uniform(-5, 5, (4, 2))).buffer(0.8)
    every = block(range(-7, 7), range(-7, 7))
    assert cells(shape) == {(x, y) for x, y in every if shape.intersection(shapely.box(x, y, x + 1, y + 1)).area > 0}


def test_edges_and_holes():
    ring = shapely.box(0, 0, 3, 3).difference(shapely.box(1, 1, 2, 2))
    assert cells(ring) == block(range(3), range(3)) - {(1, 1)}
    assert cells(shapely.GeometryCollection([shapely.Point(5, 5), shapely.LineString([(0, 0), (0.5, 0)])])) == {
        (5, 5),
        (0, 0),
    }


@pytest.mark.parametrize(
    "shape",
    [
        shapely.Polygon([(178, 0), (-178, 0), (-178, 2), (178, 2)]),
        shapely.Polygon([(178, 0), (180, 0), (-180, 0), (-178, 0), (-178, 2), (-180, 2), (180, 2), (178, 2)]),
        shapely.box(178, 0, 182, 2),
        shapely.MultiPolygon([shapely.box(178, 0, 180, 2), shapely.box(-180, 0, -178, 2)]),
    ],
)
def test_date_line(shape):
    assert cells(shape) == block([178, 179, -180, -179], [0, 1])


def test_hole_across_the_date_line():
    outline, hole = [(178, 0), (-178, 0), (-178, 3), (178, 3)], [(-179, 1), (179, 1), (179, 2), (-179, 2)]
    assert cells(shapely.Polygon(outline, [hole])) == block([178, 179, -180, -179], range(3)) - {(179, 1), (-180, 1)}


def test_bands_and_polar_caps():
    around = range(-180, 180, 4)
    assert cells(shapely.box(-180, 60, 180, 64), min_cell_size=4) == block(around, [60])
    assert cells(shapely.box(-100, 0, 100, 4), min_cell_size=4) == block(range(-100, 100, 4), [0])
    north = shapely.Polygon([(x, 84.5 + x % 20 / 10) for x in range(-170, 180, 10)])
    assert cells(north, min_cell_size=4) == block(around, [84, 88])
    assert cells(shapely.box(-180, -90, 180, -86), min_cell_size=4) == block(around, [-92, -88])


def test_a_species_counts_once_in_a_cell():
    parts = [("a", shapely.box(0.1, 0.1, 0.2, 0.2)), ("a", shapely.box(0.5, 0.5, 0.6, 0.6))]
    assert bioregions(collection(*parts)).num_records == 1


def test_rich_cells_are_split():
    ranges = [(name, shapely.box(0, 0, 4, 4)) for name in "abc"] + [("d", shapely.box(4, 0, 8, 4))]
    labels = bioregions(collection(*ranges), min_cell_size=2, max_cell_size=4, max_capacity=2).result.network.labels
    assert set(labels.tolist()) - set("abcd") == {(4, 0, 4), (0, 0, 2), (2, 0, 2), (0, 2, 2), (2, 2, 2)}


def test_unusable_features_are_counted():
    good, broken = shapely.box(0, 0, 1, 1), {"type": "Polygon", "coordinates": [[[0, 0], [1]]]}
    found = bioregions(
        collection(("a", good), (None, good), ("b", None), ("c", broken), ("d", shapely.box(0, 0, 1, 95)))
    )
    assert found.left_out == {"no species": 1, "no coordinates": 2, "impossible coordinates": 1}


def test_point_features_are_occurrences(tmp_path):
    records = occurrences()
    points = shapely.points(records["longitude"], records["latitude"])
    path = tmp_path / "points.json"
    path.write_text(json.dumps(collection(*zip(records["species"], points, strict=True))), "utf-8-sig")
    assert bioregions(path).summary() == bioregions(records).summary()


@pytest.fixture
def shapes(tmp_path):
    with shapefile.Writer(tmp_path / "ranges", encoding="cp1252") as writer:
        writer.field("SCI_NAME")
        for name, shape in (("Abies é", shapely.box(0, 0, 2, 1)), ("Picea", shapely.box(5, 5, 6, 6))):
            writer.record(name)
            writer.shape(shape)
        writer.record("Nowhere")
        writer.null()
    (tmp_path / "ranges.cpg").write_text("1252")
    return tmp_path / "ranges.shp"


def test_shapefile_plain_and_zipped(shapes, tmp_path):
    parts = list(tmp_path.iterdir())
    with zipfile.ZipFile(tmp_path / "ranges.zip", "w") as archive:
        for part in parts:
            archive.write(part, f"folder/{part.name}")
    expected = {("Abies é", 0, 0), ("Abies é", 1, 0), ("Picea", 5, 5)}
    assert presences(shapes) == presences(tmp_path / "ranges.zip") == expected
    assert bioregions(shapes).left_out == {"no coordinates": 1}


@pytest.mark.filterwarnings("ignore:Declared file size")
@pytest.mark.parametrize(
    ("suffix", "change", "message"),
    [
        (".prj", lambda _: b'PROJCS["UTM"]', "projected"),
        (".dbf", None, ".dbf file is missing"),
        (".shp", lambda content: content[:150], "damaged"),
        (".dbf", lambda content: content[:40], "damaged"),
        (".cpg", None, "--encoding"),
    ],
)
def test_bad_shapefiles(shapes, suffix, change, message):
    part = shapes.with_suffix(suffix)
    if change is None:
        part.unlink()
    else:
        part.write_bytes(change(part.read_bytes() if part.exists() else b""))
    with pytest.raises(mapeq.InputError, match=message):
        bioregions(shapes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"type": "FeatureCollection",\n"features": [', "line 2"),
        ('{"type": "Topology"}', "not a GeoJSON FeatureCollection"),
        ('{"type": "FeatureCollection", "features": []}', "no usable record"),
        ('{"type": "Feature", "properties": {"code": 1}, "geometry": null}', "'code'.*--species"),
        ('{"type": "FeatureCollection", "features": [], "crs": {"name": "urn:ogc:def:crs:EPSG::3857"}}', "EPSG:3857"),
    ],
)
def test_bad_geojson(tmp_path, text, message):
    (tmp_path / "bad.geojson").write_text(text)
    with pytest.raises(mapeq.InputError, match=message):
        bioregions(tmp_path / "bad.geojson")


def test_a_wide_polygon_can_be_read_with_straight_edges():
    band, everywhere = shapely.box(-160, 0, 160, 4), block(range(-160, 160, 4), [0])
    with pytest.warns(mapeq.MapeqWarning, match="cross_date_line=False"):
        guessed = cells(band, min_cell_size=4)
    with warnings.catch_warnings(action="error"):
        assert cells(band, min_cell_size=4, cross_date_line=False) == everywhere
        assert cells(band, min_cell_size=4, cross_date_line=True) == guessed
    assert guessed == block(range(-180, 180, 4), [0]) - everywhere
    assert (176, 0) in cells(shapely.box(-100, 0, 100, 4), min_cell_size=4, cross_date_line=True)
    assert cells(shapely.box(179, 0, 181, 1), cross_date_line=False) == {(179, 0), (-180, 0)}


@pytest.mark.parametrize("shape", [shapely.box(0, 0, 1, 1), shapely.MultiPoint([(0.5, 0.5)])])
def test_absent_features_are_left_out(tmp_path, shape):
    document = collection(("a", shape), ("b", shape), ("c", shape))
    with shapefile.Writer(tmp_path / "ranges") as writer:
        writer.field("scientificName")
        writer.field("occurrenceStatus")
        for feature, status in zip(document["features"], ("present", "ABSENT", None), strict=True):
            feature["properties"]["occurrenceStatus"] = status
            writer.record(*feature["properties"].values())
            writer.shape(shape)
    for data in (document, tmp_path / "ranges.shp"):
        found = bioregions(data, min_capacity=1)
        assert (found.species.tolist(), found.left_out) == (["a", "c"], {"absent": 1})


@pytest.mark.parametrize("name", ["urn:ogc:def:crs:OGC:1.3:CRS84", "urn:ogc:def:crs:EPSG::7844", "EPSG:6318"])
def test_any_system_in_degrees_is_taken(name):
    with warnings.catch_warnings(action="error"):
        document = collection(("a", shapely.box(140, -30, 141, -29))) | {"crs": {"properties": {"name": name}}}
        assert presences(document) == {("a", 140, -30)}


def test_other_systems_are_named(shapes):
    metres = collection(("a", shapely.box(32e6, 6e6, 33e6, 7e6))) | {"crs": {"properties": {"name": "EPSG:4647"}}}
    with pytest.raises(mapeq.InputError, match=r"EPSG:4647, which is not in degrees.*ogr2ogr"):
        bioregions(metres)
    for meridian, doubted in (('"Greenwich",0.0', False), ('"Paris",2.33722917', True)):
        shapes.with_suffix(".prj").write_text(f'GEOGCS["x",PRIMEM[{meridian}],UNIT["Degree",0.017453292519943295]]')
        assert ("Greenwich" in bioregions(shapes).summary()) == doubted


def write_ranges(folder, field):
    """A shapefile for each of two species, and the cells that they are in."""
    for x, name in enumerate(("Abies", "Picea")):
        with shapefile.Writer(folder / "more" / name if x else folder / name) as writer:
            writer.field(field)
            writer.record(name)
            writer.shape(shapely.box(x, 0, x + 1, 1))
    return {("Abies", 0, 0), ("Picea", 1, 0)}


@pytest.mark.parametrize("field", ["binomial", "CODE"])
def test_several_shapefiles(tmp_path, field):
    folder = tmp_path / "trees"
    expected = write_ranges(folder, field)
    (folder / "about.csv").write_text("field,meaning\n")
    archive = shutil.make_archive(tmp_path / "all", "zip", folder)
    for data in (folder, sorted(folder.rglob("*.shp")), [*folder.glob("Abies.*"), folder / "more"], archive):
        assert presences(data) == expected
        assert ("file's name" in bioregions(data).summary()) == (field == "CODE")
    assert presences(archive, sheet="Picea", species=field) == {("Picea", 1, 0)}


def test_files_of_different_kinds_are_joined(tmp_path):
    expected = write_ranges(tmp_path / "trees", "binomial")
    (tmp_path / "seen.csv").write_text("species,lat,lon\nAbies,7.5,7.5\nLarix,,\n")
    (tmp_path / "none.geojson").write_text(json.dumps(collection()))
    paths = [tmp_path / name for name in ("trees", "seen.csv", "none.geojson")]
    assert presences(paths) == expected | {("Abies", 7, 7)}
    assert bioregions(paths).left_out == {"no coordinates": 1}
    write_ranges(tmp_path / "coasts", "CODE")
    with pytest.raises(mapeq.InputError, match=r"coasts.*no column was recognised"):
        bioregions([*paths, tmp_path / "coasts"])
    (tmp_path / "empty").mkdir()
    with pytest.raises(mapeq.InputError, match="holds no shapefile"):
        bioregions(tmp_path / "empty")


def test_the_command_takes_several_files_or_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_ranges(tmp_path / "trees", "binomial")
    for out, inputs in (("a", ["trees/"]), ("b", ["trees/Abies.shp", "trees/more/Picea.shp"])):
        assert main(["bioregions", *inputs, out, "--plot", "none", "--silent"]) == 0
        assert "Picea" in (tmp_path / out / "trees_species.csv").read_text()
    assert main(["bioregions", "trees/Abies.shp", "misspelt.shp", "--plot", "none"]) == 1
