"""Which row is which cell: the usual programs' layouts, and tables that must be refused."""

import json
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pytest
import shapely
from cell_tables import (
    CELL_BOUNDS,
    centres,
    cut_by_place,
    save_cells,
    save_mask,
    save_table,
    scattered,
)
from files import collection, drawn, feature, parquet
from lab import advised, class_of, fragments, on_disk
from shapely import affinity, box

import polydecomp

COUNT = 12
CELLS = scattered(COUNT)
LABELS = np.arange(1, COUNT + 1)
POSITIVE = {3, 6, 10}  # by their places in CELLS
CD8 = np.array([9.5 if at in POSITIVE else 0.5 for at in range(COUNT)])
ENTITIES = [2013984100012100001 + n for n in range(COUNT)]
BARCODES = [f"aaabcde{letter}-1" for letter in "abcdefghijkl"]
FIELDS, IN_FIELD = np.divmod(np.arange(COUNT), 4)
MASK = "cells.tif --objects cells"


def cut(run, outlines, *flags):
    common = f"{CELL_BOUNDS} --measurements t.csv --where CD8>5 -o o.geojson"
    return run("decompose", outlines, common, *flags)


def assert_right(done, wanted=POSITIVE):
    assert done.code == 0, done.err
    assert set(cut_by_place("o.geojson", CELLS)) == wanted


def vertex_table(path, ids, titles):
    rows = [
        {title: own[at] for title, own in ids.items()} | dict(zip(titles, xy, strict=True))
        for at, cell in enumerate(CELLS)
        for xy in cell.exterior.coords
    ]
    save_table(path, rows)


def mask():
    save_mask("cells.tif", CELLS)
    return MASK


def merscope():
    Path("c.parquet").write_bytes(parquet(ID=range(COUNT), EntityID=ENTITIES, geometry=CELLS))
    return "c.parquet --objects cells"


def xenium():
    vertex_table("c.csv", {"cell_id": BARCODES}, ("vertex_x", "vertex_y"))
    return "c.csv"


def cosmx():
    vertex_table(
        "c.csv", {"fov": FIELDS + 1, "cellID": IN_FIELD + 1}, ("x_global_px", "y_global_px")
    )
    return "c.csv"


def proseg():
    found = [
        feature([cell.__geo_interface__["coordinates"]], "MultiPolygon", cell=at)
        for at, cell in enumerate(CELLS)
    ]
    Path("c.json").write_text(collection(*found[::-1]))
    return "c.json --objects cells"


def spatialdata():
    geopandas.GeoDataFrame(geometry=CELLS).to_parquet("shapes.parquet")
    return "shapes.parquet --objects cells"


def numbered_features():
    Path("c.json").write_text(geopandas.GeoDataFrame({"CellID": LABELS}, geometry=CELLS).to_json())
    return "c.json --objects cells"


COSMX_IDS = [f"c_1_{fov + 1}_{n + 1}" for fov, n in zip(FIELDS, IN_FIELD, strict=True)]
LAYOUTS = {
    "CellProfiler": (mask, {"ImageNumber": 1, "ObjectNumber": LABELS}, LABELS),
    "MCMICRO": (mask, {"CellID": LABELS}, LABELS),
    "steinbock": (mask, {"Object": LABELS}, LABELS),
    "scikit-image": (mask, {"label": LABELS}, LABELS),
    "GeoPandas": (numbered_features, {"CellID": LABELS}, LABELS),
    "MERSCOPE": (merscope, {"EntityID": ENTITIES, "fov": 7}, ENTITIES),
    "MERSCOPE's genes": (merscope, {"cell": ENTITIES}, ENTITIES),
    "Xenium's clusters": (xenium, {"Barcode": BARCODES}, BARCODES),
    "Xenium Explorer": (xenium, {"Cell ID": BARCODES}, BARCODES),
    "CosMx, old": (cosmx, {"fov": FIELDS + 1, "cell_ID": IN_FIELD + 1}, None),
    "CosMx, new": (cosmx, {"cell_id": COSMX_IDS, "fov": FIELDS + 1, "cell_ID": IN_FIELD + 1}, None),
    "CosMx, by one id": (cosmx, {"cell": COSMX_IDS}, None),
    "proseg": (proseg, {"cell": LABELS - 1}, LABELS - 1),
    "SpatialData": (spatialdata, {"region": "cells", "instance_id": LABELS - 1}, LABELS - 1),
}


@pytest.mark.parametrize("first_row_number", [None, 0, 1])
@pytest.mark.parametrize("program", LAYOUTS)
def test_the_usual_programs_need_no_script(run, program, first_row_number):
    """Each table is sorted and filtered, so that neither its order nor its rows' numbers help."""
    outlines, columns, ids = LAYOUTS[program]
    frame = pandas.DataFrame(columns | {"CD8": CD8}).iloc[[10, 1, 3, 7, 8, 6, 2, 11]]
    frame.index = np.arange(8) + (first_row_number or 0)
    save_table("t.csv", frame, index=first_row_number is not None)
    done = cut(run, outlines())
    assert_right(done)
    assert "8 of 8 rows, for 8 of 12 cells; by the ids alone" in done.err
    assert "no row for 4 cells" in done.err
    for at, fragment in cut_by_place("o.geojson", CELLS).items():
        assert ids is None or fragment["id"] == str(ids[at])


@pytest.mark.parametrize(
    ("titles", "scale", "angle"),
    [
        (("X_centroid", "Y_centroid"), 1, 0),
        (("Centroid X µm", "Centroid Y µm"), 0.25, 0),
        (("centroid-1", "centroid-0"), 1, 0),
        (("Location_Center_X", "Location_Center_Y"), 1, 0),
        (("XM", "YM"), 1, 0),
        (("spatial1", "spatial2"), 1, 0),
        (("center_x", "center_y"), 3, 70),
    ],
)
def test_centres_prove_a_join_in_any_frame_and_refuse_another_slide(run, titles, scale, angle):
    moved = [affinity.rotate(cell, angle, (40, 900)) for cell in CELLS]
    save_table("t.csv", {"CellID": LABELS, "CD8": CD8} | centres(moved, titles, scale))
    done = cut(run, mask())
    assert_right(done)
    assert "joined 'CellID' to the mask's labels: 12 of 12 rows" in done.err
    assert "the centres agree" in done.err and "warning" not in done.err
    save_mask("cells.tif", scattered(COUNT, seed=5))
    before = on_disk()
    cut(run, MASK).assert_refused(f"the centres in {titles[0]!r} and {titles[1]!r} are not those")
    assert on_disk() == before


def test_areas_prove_a_join_and_refuse_another_slide(run):
    save_table("t.csv", {"label": LABELS, "CD8": CD8, "area": shapely.area(CELLS) * 0.25})
    assert "the areas agree" in cut(run, mask()).err
    save_mask("cells.tif", scattered(COUNT, seed=5))
    cut(run, MASK).assert_refused("the areas in 'area' are not those")


@pytest.mark.parametrize(("step", "remedy"), [(-1, "add 1 to"), (1, "subtract 1 from")])
@pytest.mark.parametrize("has_centres", [True, False])
def test_ids_that_are_off_by_one_are_refused(run, step, remedy, has_centres):
    places = centres(CELLS) if has_centres else {}
    save_table("t.csv", {"CellID": LABELS + step, "CD8": CD8} | places)
    cut(run, mask()).assert_refused(f"{remedy} each id in 'CellID'")


def test_on_a_regular_grid_a_slip_by_one_is_not_taken_for_a_shift(run):
    row = [box(30 * n + 5, 5, 30 * n + 15, 15) for n in range(COUNT)]
    save_mask("cells.tif", row)
    table = pandas.DataFrame({"CellID": LABELS - 1, "CD8": CD8} | centres(row))
    save_table("t.csv", table.iloc[2:9])
    cut(run, MASK).assert_refused("off by one")


@pytest.mark.parametrize("miss", [15, 150])
def test_a_row_whose_centre_lies_elsewhere_is_left_out(run, miss):
    cells = scattered(40)
    save_mask("cells.tif", cells)
    table = pandas.DataFrame({"CellID": range(1, 41), "CD8": [9] * 3 + [0] * 37} | centres(cells))
    table.loc[1, "X_centroid"] += miss
    save_table("t.csv", table)
    done = cut(run, MASK)
    assert set(cut_by_place("o.geojson", cells)) == {0, 2}
    assert "lies elsewhere than the object in 1 row of the measurements, such as '2'" in done.err
    assert "39 of 40 rows" in done.err


@pytest.mark.parametrize("titles", [("x", "y"), ("Area",)])
def test_columns_that_only_look_like_centres_or_areas_can_be_overruled(run, titles):
    others = np.random.default_rng(1).uniform(1, 90, (len(titles), COUNT))
    save_table("t.csv", {"CellID": LABELS, "CD8": CD8} | dict(zip(titles, others, strict=True)))
    done = cut(run, mask())
    done.assert_refused("are not those of the outlines")
    done = cut(run, MASK, *advised(done, "--id-column"))
    assert_right(done)
    assert "check that the table is this slide's" in done.err


def test_a_column_replaces_the_property_of_that_title_in_every_cell(run):
    old = (drawn(c, "T", "cell", measurements={"CD8": 7, "CD4": 2}) for c in CELLS)
    found = [cell | {"id": own} for cell, own in zip(old, BARCODES, strict=True)]
    Path("c.json").write_text(collection(*found))
    save_table("t.csv", {"id": BARCODES[:4], "CD8": [None, 1, 1, 9]})
    done = cut(run, "c.json")
    assert_right(done, {3})
    assert "replaces that of the objects" in done.err
    assert fragments("o.geojson")[0]["measurements"]["CD4"] == 2


def test_a_condition_that_excludes_nothing_gets_a_warning(run):
    save_table("t.csv", {"CellID": LABELS, "CD8": CD8, "type": ["T cell", "B"] * 6})
    assert "excludes nothing" not in cut(run, mask(), "--where type!=B").err
    assert "the nearest is 'T cell'" in cut(run, MASK, "--where type!=Tcell").err


def test_cells_that_are_counted_by_field_need_the_field(run):
    save_table("t.csv", {"cell_ID": [1, 2, 3, 4], "CD8": CD8[4:8]})
    cut(run, cosmx()).assert_refused("add a column `fov`")


def test_two_columns_of_ids_are_refused_until_centres_or_the_user_decide(run):
    columns = {"ObjectNumber": LABELS[::-1], "CellID": LABELS, "CD8": CD8}
    save_table("t.csv", columns)
    done = cut(run, mask())
    done.assert_refused("--id-column ObjectNumber or --id-column CellID")
    assert_right(cut(run, MASK, "--id-column CellID"))
    assert_right(cut(run, MASK, "--id-column ObjectNumber"), {COUNT - 1 - at for at in POSITIVE})
    save_table("t.csv", columns | centres(CELLS))
    assert_right(cut(run, MASK))
    cut(run, MASK, "--id-column ObjectNumber").assert_refused("are not those of the outlines")


def test_the_named_column_is_also_the_property_of_the_objects(run):
    spots = LABELS[::-1]
    frame = geopandas.GeoDataFrame({"CellID": LABELS, "spot": spots}, geometry=CELLS)
    Path("c.json").write_text(frame.to_json())
    save_table("t.csv", {"CD8": CD8, "spot": spots})
    assert_right(cut(run, "c.json --objects cells --id-column spot"))
    assert cut_by_place("o.geojson", CELLS)[3]["id"] == str(spots[3])


@pytest.mark.parametrize("title", ["", "X", "Unnamed: 0", "index"])
def test_numbers_of_rows_are_no_ids_until_the_user_says_so(run, title):
    save_table("t.csv", {title: LABELS, "CD8": CD8})
    done = cut(run, mask())
    done.assert_refused("may only number the rows")
    assert_right(cut(run, MASK, *advised(done, "--id-column")))


@pytest.mark.parametrize("kept", [[3, 0, 1, 10, 2], [3, 4, 10, 5, 2], [3, 5, 4, 6, 11]])
def test_a_few_centres_that_fit_by_chance_do_not_make_ids_of_row_numbers(run, kept):
    """Some shear and shift bring each of these to within a cell's width of the first five cells."""
    frame = pandas.DataFrame({"CD8": CD8} | centres(CELLS)).iloc[kept]
    save_table("t.csv", frame.set_axis(LABELS[:5]), index=True)
    cut(run, mask()).assert_refused("may only number the rows")


def test_ids_under_an_unusual_title_are_found_for_the_advice(run):
    save_cells("c.json", CELLS, BARCODES)
    save_table("t.csv", {"CD8": CD8, "Zelle": BARCODES})
    done = cut(run, "c.json")
    done.assert_refused("none of its ids is that of an object")
    assert_right(cut(run, "c.json", *advised(done, "--id-column")))


def test_a_measurement_is_not_taken_for_ids_because_one_looks_so(run):
    save_cells("c.json", CELLS, [f"{label:03}" for label in LABELS])
    save_table("t.csv", {"CD8": [7, 0.5, 1.25, 9.5], "type": "T"})
    cut(run, "c.json").assert_refused("only 1 of the values in 'CD8' are ids")


def test_ids_that_a_spreadsheet_has_rounded_are_refused(run):
    save_table("t.csv", {"EntityID": ["2.01398E+18"] * COUNT, "CD8": CD8})
    cut(run, merscope()).assert_refused("the ids in 'EntityID' were rounded")


@pytest.mark.parametrize("title", ["imageid", "ImageNumber", "patient"])
def test_a_table_of_several_images_is_narrowed_by_a_condition(run, title):
    own, other = ({"CellID": LABELS, title: n, "CD8": cd8} for n, cd8 in ((1, CD8), (2, 10 - CD8)))
    save_table("t.csv", pandas.concat(map(pandas.DataFrame, (own, other))))
    done = cut(run, mask())  # CD8 > 5 also leaves one row for each id
    done.assert_refused("has several rows, as the table is of 2 images")
    assert_right(cut(run, MASK, *advised(done, "--where")))
    assert_right(cut(run, MASK, f"--where {title}=2"), set(range(COUNT)) - POSITIVE)


@pytest.mark.parametrize("titles", [("slide", "image"), ("patient", "core")])
def test_two_conditions_together_name_an_image(run, titles):
    tables = [
        pandas.DataFrame({"CellID": LABELS, "CD8": levels} | dict(zip(titles, names, strict=True)))
        for names, levels in (("ax", CD8), ("ay", 10 - CD8), ("bx", 10 - CD8))
    ]
    save_table("t.csv", pandas.concat(tables))
    assert_right(cut(run, mask(), "--where {}=a --where {}=x".format(*titles)))


def test_only_the_image_of_the_slides_name_is_advised(run):
    tables = [
        pandas.DataFrame({"CellID": LABELS, "imageid": image, "CD8": levels})
        for image, levels in (("other", 10 - CD8), ("cells.ome.tif", CD8))
    ]
    save_table("t.csv", pandas.concat(tables))
    for flags in ("", "--where imageid=mistyped"):
        done = cut(run, mask(), flags)
        assert done.code == 2 and "other" not in done.err
        assert done.err.endswith('--where "imageid = cells.ome.tif"\n')
    assert "their 'imageid' is 'other'" in cut(run, MASK, "--where imageid=other").err


def test_rows_of_two_images_are_refused_even_if_no_id_recurs(run):
    save_table("t.csv", {"CellID": LABELS, "imageid": ["s1"] * 7 + ["s2"] * 5, "CD8": CD8})
    done = cut(run, mask())
    done.assert_refused("the rows that match are of 2 images")
    assert_right(cut(run, MASK, *advised(done, "--where")), {3, 6})


def test_one_table_serves_two_slides(run):
    slides = {"s1": CELLS, "s2": scattered(COUNT, seed=5)}
    tables = [
        pandas.DataFrame({"CellID": LABELS, "imageid": name, "CD8": levels} | centres(cells))
        for (name, cells), levels in zip(slides.items(), (CD8, CD8[::-1]), strict=True)
    ]
    save_table("t.csv", pandas.concat(tables))
    for name, cells in slides.items():
        save_mask(f"{name}.tif", cells)
    run(
        f"decompose s1.tif s2.tif --objects cells {CELL_BOUNDS} --pixel-size 0.8",
        "--measurements t.csv",
        "--where imageid={name} --where CD8>5 --cells-per-well 2 --share-plate -o {name}.geojson",
    )
    first, second = (cut_by_place(f"{name}.geojson", cells) for name, cells in slides.items())
    assert set(first) == POSITIVE and set(second) == {COUNT - 1 - at for at in POSITIVE}
    assert len({f["well"] for f in [*first.values(), *second.values()]}) == 4


def test_python_joins_as_the_command_does(run):
    save_table("t.csv", {"": LABELS - 1, "spot": LABELS, "CD8": CD8})
    mask()
    options = {"objects": "cells", "measurements": "t.csv", "where": "CD8 > 5"}
    with pytest.raises(polydecomp.InputError, match="id_column"):
        polydecomp.read("cells.tif", **options)
    slide = polydecomp.read("cells.tif", id_column="spot", **options)
    assert [region.traits.id for region in slide] == ["4", "7", "11"]


@pytest.mark.parametrize(("flags", "widths"), [("", [10, 10, 12]), ("--where {}=0", [8, 8])])
@pytest.mark.parametrize("titles", [("EntityID", "ZIndex"), ("cell", "layer")])
def test_a_cell_is_cut_in_one_of_its_planes(run, flags, widths, titles):
    """The third cell lies in the last plane alone."""
    planes = [(cell, z) for cell in range(3) for z in range(3) if cell < 2 or z == 2]
    shapes = [box(40 * cell + z, 0, 40 * cell + 8 + 3 * z, 10) for cell, z in planes]
    ids = ENTITIES if titles[0] == "EntityID" else range(3)
    columns = [ids[cell] for cell, _ in planes], [z for _, z in planes]
    data = parquet(**dict(zip(titles, columns, strict=True)), geometry=shapes)
    Path("c.parquet").write_bytes(data)
    run(f"decompose c.parquet --objects cells {CELL_BOUNDS} {flags.format(titles[1])} -o o.geojson")
    found = {f["id"]: f["shape"].area for f in fragments("o.geojson")}
    assert found == {str(own): 10 * width for own, width in zip(ids, widths, strict=False)}


def test_a_cell_that_lacks_the_middle_plane_takes_the_nearest(run):
    planes = [(1, z) for z in range(7)] + [(2, z) for z in (0, 1, 2, 6)]
    shapes = [box(2 * z, 100 * cell, 2 * z + 20, 100 * cell + 20) for cell, z in planes]
    ids, depths = zip(*planes, strict=True)
    Path("c.parquet").write_bytes(parquet(EntityID=ids, ZIndex=depths, geometry=shapes))
    run(f"decompose c.parquet --objects cells {CELL_BOUNDS} -o o.geojson")
    assert [f["shape"].bounds[0] for f in fragments("o.geojson")] == [6, 4]


def test_each_polygon_of_a_class_is_a_cell(run):
    groups = {"Neoplastic": CELLS[:8], "Dead": CELLS[8:]}
    found = [
        feature(
            shapely.MultiPolygon(own).__geo_interface__["coordinates"],
            "MultiPolygon",
            objectType="annotation",
            classification={"name": name},
        )
        for name, own in groups.items()
    ]
    Path("c.json").write_text(json.dumps(found))
    run(f"decompose c.json --objects cells --cells-per-well 4 {CELL_BOUNDS} -o o.geojson")
    cells = cut_by_place("o.geojson", CELLS).values()
    assert len({f["id"] for f in cells}) == COUNT
    wells = sorted((f["well"], class_of(f)) for f in cells)
    assert wells == [("A1", "Neoplastic")] * 4 + [("A2", "Neoplastic")] * 4 + [("A3", "Dead")] * 4


@pytest.mark.parametrize(("image", "is_taken"), [("S24.1.ome.tif", True), ("S24.2.svs", False)])
def test_qupaths_table_with_other_centres_is_taken_only_if_it_names_this_slide(
    run, image, is_taken
):
    ids = [f"cell-{n}" for n in LABELS]
    cells = (drawn(cell, "T", "cell") | {"id": own} for cell, own in zip(CELLS, ids, strict=True))
    Path("S24.1.geojson").write_text(collection(*cells))
    elsewhere = centres(scattered(COUNT, seed=5), ("Centroid X µm", "Centroid Y µm"))
    save_table("t.csv", {"Image": [image] * COUNT, "Object ID": ids, "CD8": CD8} | elsewhere)
    done = cut(run, "S24.1.geojson")
    assert "are not those of the outlines" in done.err
    if is_taken:
        assert_right(done)
    else:
        done.assert_refused("are not those of the outlines")
