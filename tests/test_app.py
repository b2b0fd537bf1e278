"""The page's server and form: what they refuse, and how they read what people type and drop."""

import mimetypes
import sys
from unittest.mock import Mock

import pytest
from conftest import DATA
from files import collection, drawn
from shapely import box

import polydecomp
from polydecomp import InputError
from polydecomp.app.facts import first_guess
from polydecomp.app.form import options_of
from polydecomp.app.numbers import Ambiguous
from polydecomp.app.server import STATIC, create_app
from polydecomp.formats.decoding import limits

OWN = {"base_url": "http://127.0.0.1:8123", "headers": {"Origin": "http://127.0.0.1:8123"}}


@pytest.fixture
def client(tmp_path):
    return lambda: create_app(Mock(), tmp_path, {}).test_client()


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://example.test"},
        {"Origin": "null"},
        {},
        {"Host": "example.test:8123", "Origin": "http://example.test:8123"},
    ],
)
def test_only_its_own_page_is_answered(client, headers):
    assert client().post("/api/files", data=b"0", **OWN).status_code == 200
    assert client().post("/api/files", **OWN | {"headers": headers}).status_code == 403


def test_an_upload_is_limited_and_its_name_is_no_path(client, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10)
    refused = client().post("/api/files?name=a", data=b"0" * 11, **OWN)
    assert refused.status_code == 413 and "10 bytes" in refused.json["error"]
    taken = client().post("/api/files?name=../../up.txt", data=b"0", **OWN)
    assert taken.json["files"][0]["name"] == "up.txt" and not (tmp_path.parent / "up.txt").exists()
    assert [path.read_bytes() for path in tmp_path.glob("*/*")] == [b"0"]


def test_a_run_takes_only_files_that_were_dropped(client):
    for key in (str(DATA / "slide.geojson"), "..", str(DATA)):
        file = {"key": key, "name": "slide.geojson"}
        asked = {"step": "read", "slides": [{"files": {"input": [file]}}]}
        refused = client().post("/api/tabs/a/runs", json=asked, **OWN)
        assert refused.status_code == 410 and refused.json["missing"] == [file]
    asked = {"step": "read", "slides": [{"files": {"input": [str(DATA / "slide.geojson")]}}]}
    assert client().post("/api/tabs/a/runs", json=asked, **OWN).status_code == 400


def test_scripts_have_their_type_whatever_the_system_says(client, monkeypatch):
    monkeypatch.setattr(mimetypes, "guess_type", lambda *_, **__: ("text/plain", None))
    for path in ("/app/static/page.js", "/plotting/web/map.js"):
        with client().get(path, **OWN) as response:
            assert response.mimetype == "text/javascript"


@pytest.mark.parametrize(
    "form", [{"wells": "wells.csv"}, {"calibration": ["a", "b", "--image=x"]}, {"output": "a.xml"}]
)
def test_no_field_becomes_a_path(form):
    with pytest.raises(InputError):
        options_of(form)
    assert options_of({"calibration": ["marks.csv"]}) == {}


@pytest.mark.parametrize(
    ("typed", "word"),
    [
        ("0,5", "0.5"),
        ("0.5 µm", "0.5µm"),
        ("0.250", "0.250"),
        ("5 000", "5000"),
        ("1,250.5", "1250.5"),
        ("1.000.000", "1000000"),
    ],
)
def test_numbers_as_people_type_them(typed, word):
    assert options_of({"pixel_size": typed}) == {"pixel_size": word}


@pytest.mark.parametrize(
    ("typed", "choices"),
    [("5,000", ["5000", "5"]), ("2.000", ["2000", "2"]), ("1,125", ["1125", "1.1250"])],
)
def test_a_number_with_two_readings_is_asked_about(typed, choices):
    with pytest.raises(Ambiguous) as caught:
        options_of({"max_area": typed})
    assert caught.value.choices == choices and all(options_of({"max_area": c}) for c in choices)


@pytest.mark.parametrize("form", [{"min_area": "1,2,3"}, {"seed": "1.5"}, {"min_fatness": "half"}])
def test_what_is_no_number_is_refused_at_its_field(form):
    with pytest.raises(InputError, match="needs a") as caught:
        options_of(form)
    assert caught.value.option in form


def test_landmarks_by_name_by_place_and_pasted():
    rows = ["x\ty\tstage x\tstage y", "a 1\t5\t6,5", "1, 2 = 3, 4", "p\t7\t8\t9\t10", "1 2 3 4"]
    assert options_of({"stage_points": rows}) == {
        "stage_points": ("a 1=5,6.5", "1,2=3,4", "7,8=9,10", "1,2=3,4")
    }


def test_the_first_guess_keeps_the_tissue(read):
    cells = collection(
        *(drawn(box(30 * n, 0, 30 * n + 15 + n % 9, 20), "a", "cell") for n in range(300))
    )
    for slide in (
        read(cells),
        read(cells, pixel_size=0.5),
        polydecomp.read(DATA / "colon.geojson"),
    ):
        result = polydecomp.decompose_all(slide, *map(str, first_guess(slide)))
        assert not result.leftovers and 50 <= len(result.fragments) <= 300


def test_the_sample_of_the_page_is_that_of_the_guide():
    assert (STATIC / "slide.geojson").read_bytes() == (DATA / "slide.geojson").read_bytes()


def test_without_its_extra_the_command_says_what_to_install(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "werkzeug.serving", None)
    run("app --no-browser").assert_refused('pip install ".[app]"')
