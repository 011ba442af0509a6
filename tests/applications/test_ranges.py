import json
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq.applications import bioregions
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
