"""What was measured afterwards reaches the sample that it was measured in, and no other."""

import re
from pathlib import Path

import pandas
import pytest
from cell_tables import SUFFIXES, save_table
from files import drawn
from lab import BOUNDS, advised, class_of, fragments, on_disk, rows, save
from matplotlib.colors import LogNorm
from shapely import box

import polydecomp

WELLS = {"Tumor": "A1", "Tumor edge": "A2", "Stroma": "A3"}
VIM = {"Tumor": 10.5, "Tumor edge": 2000, "Stroma": 30}
# The title of the proteins, that of a run's column, and those of its other columns.
PROGRAMS = {
    "DIA-NN": ("Genes", r"D:\data\A3\P07E01_{}_1_500.d", ()),
    "Spectronaut": ("PG.Genes", "[1] 2026_{}.raw.PG.Quantity", ("[1] 2026_{}.raw.PG.Cscore",)),
    "MaxQuant": ("Gene names", "LFQ intensity {}", ("Intensity {}", "iBAQ {}", "Peptides {}")),
    "FragPipe": ("Gene", "{} MaxLFQ Intensity", ("{} Intensity", "{} Spectral Count")),
    "FragPipe without MaxLFQ": ("Gene", "{} Intensity", ("{} Unique Intensity",)),
    "by hand": ("protein", "{}", ()),
}


@pytest.fixture
def cut(run):
    """Cuts slides with a square of each class. By default it saves a.geojson."""

    def call(flags="", slides="a"):
        for name in slides:
            squares = (box(200 * n, 0, 200 * n + 50, 50) for n in range(len(WELLS)))
            save(f"{name}.json", *map(drawn, squares, WELLS))
        inputs = " ".join(f"{name}.json" for name in slides)
        done = run(f"decompose {inputs} {BOUNDS} --wells class {flags} -o {{name}}.geojson")
        assert done.code == 0, done.err

    return call


def values_in(path, column="VIM"):
    return {class_of(f): f["measurements"].get(column) for f in fragments(path)}


def save_matrix(runs, path="m.tsv", program="by hand"):
    """`runs` has each run's name and its VIM."""
    genes, title, others = PROGRAMS[program]
    columns = {genes: ["ACTB", "VIM", "KRT8;KRT18"], "Sequence length": [375, 466, 483]}
    for name, level in runs.items():
        columns |= {other.format(name): [7, 7, 7] for other in others}
        columns[title.format(name)] = [1, level, 3]
    save_table(path, columns)


def export(run, *flags):
    return run("export a.geojson --values m.tsv --column VIM -o o.geojson", *flags)


@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.parametrize("names", [["A03", "A01", "A02"], ["Stroma", "tumor", "Tumor_edge"]])
def test_a_run_is_matched_by_its_well_or_its_sample(run, cut, program, names):
    cut()
    save_matrix(dict(zip([*names, "blank"], [30, 10.5, 2000, 1], strict=True)), program=program)
    done = export(run)
    assert values_in("o.geojson") == VIM, done
    said = done.out + done.err
    assert re.search(rf"A2 +Tumor edge: \S*{names[2]}", said)
    assert re.search(r"no sample of this result: .*blank", said)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("gap", [0, None])
def test_a_zero_in_a_matrix_was_not_measured(run, cut, suffix, gap):
    cut()
    save_matrix({"A1": 10.5, "A2": gap, "A3": 30}, f"m.{suffix}", "MaxQuant")
    run(f"export a.geojson --values m.{suffix} -o o.geojson")
    assert values_in("o.geojson") == VIM | {"Tumor edge": None}
    assert set(values_in("o.geojson", "KRT8;KRT18").values()) == {3}


def test_a_zero_in_a_samples_row_is_a_value_and_texts_are_counted(run, cut):
    cut()
    Path("v.csv").write_text("well,VIM,note,note\nA1,0,a,b\nA2,<0.1,c,d\nA3,12%,e,f\n")
    done = run("export a.geojson --values v.csv -o o.geojson")
    assert values_in("o.geojson") == {"Tumor": 0, "Tumor edge": None, "Stroma": None}
    assert "2 texts among the values count as missing" in done.err


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["A1_first", "A1_again", "A3"], "'A1_first' and 'A1_again' both fit 'Tumor'"),
        (["A1_A2", "x", "A3"], "may be A1 or A2"),
        (["Tumor_A3", "x", "y"], "named after 'Tumor', which is in A1, but also after the well A3"),
        (["plate1_A1", "plate2_A2", "x"], "the runs are of several plates"),
        (["run1", "run2", "run3"], "no title names a sample"),
    ],
)
def test_runs_in_doubt_are_refused_until_a_table_settles_them(run, cut, names, cause):
    cut()
    save_matrix(dict(zip(names, VIM.values(), strict=True)), program="MaxQuant")
    before = on_disk()
    done = export(run)
    done.assert_refused(cause)
    assert "m.tsv" in done.err and "--runs" in done.err and on_disk() == before
    for key, keys in (("well", list(WELLS.values())), ("sample", list(WELLS))):
        save_table("runs.csv", {"run": names[::-1], key: keys[::-1]})
        assert export(run, "--runs runs.csv").code == 0 and values_in("o.geojson") == VIM


@pytest.mark.parametrize(
    ("names", "cause"), [(["x", "x"], "'x' is listed twice"), (["x", "z"], "'z' is no run")]
)
def test_a_table_of_runs_must_be_one_to_one(run, cut, names, cause):
    cut()
    save_matrix({"x": 1, "y": 2})
    save_table("runs.csv", {"run": names, "well": ["A1", "A2"]})
    export(run, "--runs runs.csv").assert_refused(
        f"runs.csv: line 3: {'the run ' * (names[1] == 'x')}{cause}"
    )


def test_a_gene_with_two_rows_is_refused_with_titles_that_work(run, cut):
    cut()
    save_table("m.tsv", {"Protein.Group": ["P1", "P2"], "Genes": "VIM", "A1.d": [5, 6]})
    done = export(run)
    done.assert_refused("2 rows are of 'VIM'")
    export(run, *advised(done, "--column"))
    assert values_in("o.geojson", "VIM (P1)")["Tumor"] == 5


def test_a_gene_of_its_own_goes_before_a_group_and_two_groups_are_refused(run, cut):
    cut()
    save_table("m.tsv", {"Genes": ["VIM;DES", "VIM"], "A1": [1, 10]})
    assert export(run).code == 0 and values_in("o.geojson")["Tumor"] == 10
    save_table("m.tsv", {"Genes": ["VIM;DES", "KRT8;VIM"], "A1": [1, 10]})
    export(run).assert_refused("2 rows are of 'VIM'")


def test_a_typographic_minus(run, cut):
    cut()
    save_table("m.tsv", {"well": ["A1", "A2", "A3"], "VIM": ["−1.5", "2e−3", "-3"]})
    export(run)
    assert list(values_in("o.geojson").values()) == [-1.5, 0.002, -3]


def test_the_same_well_on_two_plates(run, cut):
    save_table("w.csv", {"class": list(WELLS), "plate": [2, 1, 1], "well": ["A1", "A1", "A2"]})
    cut("--wells w.csv")
    save_matrix({"plate1_A1": 2000, "plate2_A1": 10.5, "plate1_A2": 30})
    assert export(run).code == 0 and values_in("o.geojson") == VIM
    save_matrix({"A1": 1, "A2": 30})
    export(run).assert_refused("the run 'A1' may be")
    table = pandas.DataFrame({"plate": [1, 1, 2], "well": ["A2", "A1", "A1"], "VIM": [3, 2, 1]})
    save_table("m.tsv", table)
    export(run)
    assert values_in("o.geojson") == {"Tumor": 1, "Tumor edge": 2, "Stroma": 3}
    save_table("m.tsv", {"well": ["2:A1", "1:A1"], "VIM": [7, 8]})
    export(run)
    assert list(values_in("o.geojson").values()) == [7, 8, None]
    save_table("m.tsv", table[["well", "VIM"]][:2])
    export(run).assert_refused("each row needs a `plate`")


def test_a_row_whose_sample_and_well_disagree_is_refused(run, cut):
    cut()
    save_table("m.tsv", {"sample": ["Tumor"], "well": ["A3"], "VIM": [1]})
    export(run).assert_refused("'Tumor' is in well A1 of plate 1, and not where the row says")


def test_replicates_are_found_in_any_spelling_and_never_in_another_class(run, cut):
    cut("--replicates 2 --well-area 1250")
    titles = {"Tumor_rep2": "Tumor #2", "stroma-01": "Stroma #1", "Tumor edge 1": "Tumor edge #1"}
    save_matrix(dict(zip(titles, (1, 2, 3), strict=True)))
    save_table("v.csv", {"sample": list(titles), "VIM": [1, 2, 3]})
    for table in ("m.tsv", "v.csv"):
        with pytest.warns(UserWarning, match="for 3 samples"):
            result = polydecomp.with_values(polydecomp.load("a.geojson"), table, "VIM")
        assert result.values.columns == {"VIM": dict(zip(titles.values(), (1, 2, 3), strict=True))}
    save_matrix({"Stroma_first_S1-A1_1_501": 1})  # A1 is the place in the autosampler
    export(run).assert_refused("is named after 'Stroma', but the well A1 holds 'Tumor #1'")
    for title in ("sample", "class"):
        save_table("m.tsv", {title: ["Stroma"], "well": ["A1"], "VIM": [1]})
        export(run).assert_refused("is named after 'Stroma', but the well A1 holds")


def test_names_that_only_resemble_a_samples(run):
    save("a.json", drawn(box(0, 0, 50, 50), "CD8+"), drawn(box(90, 0, 140, 50), "Tumor"))
    run(f"decompose a.json {BOUNDS} --wells class -o a.geojson")
    save_matrix({"CD8-": 1, "Tumor": 2})
    export(run)
    assert values_in("o.geojson") == {"CD8+": None, "Tumor": 2}
    save_matrix({"CD8+": 1, "Non-Tumor": 2})
    assert "differ in more than their samples' names" in export(run).err


def test_a_long_report_is_refused_as_what_it_is(run, cut):
    cut()
    save_table("m.tsv", {"Run": ["A1", "A2"], "Genes": "VIM", "PG.MaxLFQ": [1, 2]})
    export(run).assert_refused("take the matrix")


@pytest.mark.parametrize("flags", ["", "--share-plate"])
@pytest.mark.parametrize("slides", [("p1", "p2"), ("liver", "liver_ctrl"), ("1041", "1042")])
def test_another_slides_run_fills_no_gap(run, cut, flags, slides):
    cut(flags, slides)
    one, other = slides
    save_matrix({f"{one}_Tumor": 1, f"{other}_Stroma": 2})
    run(f"export {one}.geojson {other}.geojson --values m.tsv --column VIM -o {{name}}.o.geojson")
    found = [list(values_in(f"{name}.o.geojson").values()) for name in slides]
    assert found == [[1, None, None], [None, None, 2]]


def test_slides_with_their_own_plates_keep_their_values_apart(run, cut):
    cut(slides="ab")
    command = "export a.geojson b.geojson --column VIM -o {name}.out.geojson --values"
    table = pandas.DataFrame({"slide": list("bbaa"), "well": ["A1", "A3"] * 2, "VIM": [1, 2, 3, 4]})
    table.set_index(["slide", "well"]).to_excel("merged.xlsx")
    for name in "ab":
        save_table(f"{name}.v.csv", table[table["slide"] == name][["well", "VIM"]])
    save_matrix({f"{row.slide}_{row.well}": row.VIM for row in table.itertuples()})
    for source in ("merged.xlsx", "{name}.v.csv", "m.tsv"):
        assert run(command, source).code == 0
        found = [list(values_in(f"{name}.out.geojson").values()) for name in "ab"]
        assert found == [[3, None, 4], [1, None, 2]]
    assert "needs a column `slide`" in run(command, "a.v.csv").err


def test_slides_that_share_a_plate_take_their_own_runs(run, cut):
    cut("--share-plate", slides="ab")
    save_matrix({f"run_A{n}": n for n in range(1, 7)})
    run("export a.geojson b.geojson --column VIM --values m.tsv -o {name}.out.geojson")
    found = [list(values_in(f"{name}.out.geojson").values()) for name in "ab"]
    assert found == [[1, 2, 3], [4, 5, 6]]
    save_matrix({"b_S1-A1": 1})
    export(run).assert_refused("is named after 'b', but the well A1 holds")


def test_a_logarithmic_scale(run, cut):
    cut()
    save_matrix({WELLS[name]: level for name, level in VIM.items()})
    result = polydecomp.with_values(polydecomp.load("a.geojson"), "m.tsv", "vim")
    norms = [c.norm for c in result.plot(color="value", log=True).collections]
    assert [(n.vmin, n.vmax) for n in norms if isinstance(n, LogNorm)] == [(10.5, 2000)]
    for name, flag in (("plain", ""), ("log", "--log")):
        assert run(f"plot a.geojson --values m.tsv --column VIM {flag} -o {name}.png").code == 0
    assert Path("plain.png").read_bytes() != Path("log.png").read_bytes()


@pytest.mark.parametrize(
    "table",
    [
        "plate,well,level\n2,B,6\n1,B,2\n2,A,5\n",
        "well,level\n2:B,6\n1:B,2\n2:A,5\n",
        "Plate,Well,level\nPlate 2,B,6\nPlate 1,B,2\nPlate 2,A,5\n",
    ],
)
def test_a_value_goes_to_the_well_of_its_own_plate(run, table):
    save("two.geojson")
    flags = "--min-area 1000 --max-area 4000 --wells fragment --plate caps"
    run("decompose two.geojson -o two.json -o {plate}.xml", flags)
    Path("v.csv").write_text(table)
    assert not run("export two.json --values v.csv -o two.csv").code
    found = {(row["plate"], row["well"]): row["level"] for row in rows("two.csv") if row["level"]}
    assert found == {("1", "B"): "2", ("2", "A"): "5", ("2", "B"): "6"}


@pytest.mark.parametrize(
    "grid",
    [
        ",1,2,3,4\nA,10.5,2000,30,\nB,,,,\n",
        "Reader;X1\n\n<>;1;2;3\nA;10,5;2000;30\nB;;;\n\nEnd time;12:00\n",
        "\t3\t1\t2\nB\t\t\t\nA\t30\t10.5\t2000\n",
    ],
)
def test_values_may_stand_in_a_grid_like_the_plate(run, cut, grid):
    cut()
    Path("grid.csv").write_text(grid)
    done = run("export a.geojson --values grid.csv -o o.geojson")
    assert done.code == 0, done.err
    assert values_in("o.geojson", "value") == VIM


def test_one_grid_does_not_serve_two_plates(run, cut):
    cut("--start-well H11 --plate 96 -o {name}.{plate}.csv")
    assert {fragment["plate"] for fragment in fragments("a.geojson")} == {1, 2}
    Path("grid.csv").write_text(",1,11,12\nA,1,,\nH,,2,3\n")
    run("export a.geojson --values grid.csv -o o.geojson").assert_refused("plate")


def test_a_table_does_not_serve_two_results_whose_slides_have_one_name(run, cut):
    cut(), Path("a.geojson").rename("first.geojson"), cut("--start-well A1")
    Path("v.csv").write_text("slide,well,VIM\na,A1,5\n")
    done = run("export first.geojson a.geojson --values v.csv -o {name}.o.geojson")
    assert done.code and "no table can tell them apart" in done.err
