"""`to_frame` against the files of the same result, as pandas and geopandas read them."""

import sys

import geopandas
import pandas
import pytest
from conftest import DATA
from shapely import box

import polydecomp

BANDS = "--class Tumor --distance-from Necrosis --bands 0,30,60 --discard-well H12"


def test_a_frame_has_the_rows_of_the_table_and_the_outlines_of_the_pieces(run):
    flags = f"--pixel-size 0.5 --min-area 2900 --max-area 3000 {BANDS}"
    run("decompose", DATA / "slide.geojson", f"{flags} -o a.geojson -o a.csv -o a.parquet")
    result = polydecomp.load("a.geojson")
    frame, table = result.to_frame(), pandas.read_csv("a.csv")
    assert isinstance(frame, geopandas.GeoDataFrame) and frame.crs is None
    assert list(frame) == [*table, "geometry"] == list(geopandas.read_parquet("a.parquet"))
    assert len(set(frame["kind"])) > 1
    frame = frame.replace({"": None})  # a CSV file cannot tell the two apart
    for title, column in table.items():
        assert frame[title].isna().tolist() == column.isna().tolist(), title
        expected = column.dropna().tolist()
        if pandas.api.types.is_numeric_dtype(column):
            expected = pytest.approx(expected, abs=1e-3)
        assert frame[title].dropna().tolist() == expected, title
    assert (frame.area * 0.25).tolist() == pytest.approx(frame["area"].tolist(), 1e-5)
    assert frame["shape"].dtype == "Int64"


def test_one_region_gives_a_frame_too():
    frame = polydecomp.decompose(box(0, 0, 25, 10), 90, 100).to_frame()
    assert frame["kind"].tolist() == ["fragment", "fragment", "leftover"]
    assert frame.union_all().area == pytest.approx(250)


def test_without_geopandas_the_extra_is_named(colon, monkeypatch):
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.raises(polydecomp.InputError, match=r"\[frame\]"):
        colon.to_frame()
