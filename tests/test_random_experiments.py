"""Random experiments of several slides, judged from the written files alone.

A well holds one sample or waste alone; each sample holds what was asked, or a warning gives both
amounts; and the files of one command describe the same cuts and wells. Each sample has its own
holder and metadata, blanks stay empty, and a second try has the outlines and wells of the first.
"""

import errno
import itertools
import json
import os
import re
from collections import Counter, defaultdict
from pathlib import Path

import laser
import numpy as np
import pytest
import shapely
import tomli_w
from files import drawn
from lab import class_of, edit, fragments, on_disk, rows, save
from shapely import affinity, box

OUTPUTS = ["{name}.{plate}.xml", "{name}.r.geojson"]
DESIGNS = [
    {"wells": "class"},
    {"wells": "region", "gap": 4},
    {"well_area": 4000},
    {"replicates": 2, "well_area": 1500},
    {"replicates": 2, "well_area": 3000, "pool_slides": True},
    {"objects": "cells", "cells_per_well": 3, "where": ["level > 0.2"], "min_area": 50},
    {"distance_from": "Tumor", "bands": [-60, -20, 0, 100, 400]},
    {"voxels": "38um"},
]
COHORTS = [
    {},
    {"within": "Mouse", "blanks": 1},
    {"metadata": "cohort.csv", "balance": "group", "plate": "8x12", "skip_wells": "B1-G12"},
    {"within": "Mouse", "metadata": "cohort.csv", "well_step": 2, "blanks": 2},
    {"within": "Mouse", "balance": "within", "plate": "8x12", "well_step": 3, "blanks": 1},
]
MICE = {"left": box(-20, -20, 240, 130), "right": box(250, -20, 450, 130)}  # in µm
CHANGES = [
    "--cut-width 3", "--shuffle-wells", "--skip-wells A1", "--discard-well A2", "--wells region",
    "--well-area 2500", "--edits {name}.edits.json", "--edits {name}.edits.json",
    "--blanks 2", "--well-step 2", "--balance slide",
]  # fmt: skip


def in_pixels(shape, size):
    return affinity.scale(shape, 1 / size, 1 / size, origin=(0, 0))


def cuts_of(folder, name):
    """Of all of a slide's Leica files: each shape with its plate, its number and its well."""
    return [
        (int(path.suffixes[0][1:]), number, well, affinity.scale(shape, 0.01, -0.01, origin=(0, 0)))
        for path in sorted(Path(folder).glob(f"{name}.*.xml"))
        for number, (shape, well) in enumerate(laser.cuts_in(path), start=1)
    ]


class Lab:
    """Runs commands, and keeps the latest result of each slide in a folder for each command."""

    def __init__(self, run, monkeypatch, rng, cohort):
        self.cohort = cohort
        self.run, self.monkeypatch, self.rng, self.step = run, monkeypatch, rng, 0
        self.sizes = {f"s{n}": float(rng.choice([0.5, 1, 2])) for n in range(rng.integers(2, 5))}
        self.latest, self.is_pooled = {}, False
        for name, size in self.sizes.items():
            tissue = [
                (box(150 * n, 0, 150 * n + rng.uniform(70, 110), rng.uniform(70, 110)), label)
                for n, label in enumerate(["Tumor", "Stroma", str(rng.choice(["Tumor", "Vessel"]))])
            ]
            scaled = [(in_pixels(s, size), c) for s, c in tissue]
            cells = [
                drawn(box(*np.array([x, y, x + 12, y + 12]) / size), "Immune", "cell")
                for x in range(5, 60, 20)
                for y in range(5, 60, 20)
            ]
            for at, cell in enumerate(cells):
                cell["properties"]["measurements"] = {"level": at / 8}
            objects = [*(drawn(*each) for each in scaled), *cells]
            mice = [drawn(in_pixels(shape, size), "Mouse", name=n) for n, shape in MICE.items()]
            save(f"{name}.geojson", *objects, *mice * ("within" in cohort))
        self.groups = {name: "ab"[n % 2] for n, name in enumerate(self.sizes)}
        Path("cohort.csv").write_text(
            "slide,group\n" + "\n".join(map(",".join, self.groups.items()))
        )

    def outputs(self):
        self.step += 1
        Path(folder := f"out{self.step}").mkdir()
        return [f"{folder}/{name}" for name in OUTPUTS], f"{folder}/sheet.csv"

    def cut(self, design, own=lambda name: {}):
        outputs, sheet = self.outputs()
        slides = [
            {"input": f"{n}.geojson", "pixel_size": s} | own(n) for n, s in self.sizes.items()
        ]
        common = {"min_area": 200, "max_area": 1500, "cut_width": 1, "discard_well": "H12"}
        common |= {"plate": "384"} if "voxels" in design else {}
        files = {"share_plate": True, "output": outputs, "plate_map": sheet, "slide": slides}
        Path("e.toml").write_text(tomli_w.dumps(common | self.cohort | design | files))
        self.is_pooled, self.counts_cells = "pool_slides" in design, "cells_per_well" in design
        return self.attempt("run e.toml", self.sizes)

    def export(self, names, flags):
        outputs, sheet = self.outputs()
        for name in names:
            label = self.rng.choice([None, "Immune", "Stroma"])
            edit(self.latest[name], f"{name}.edits.json", {int(self.rng.integers(3)): label})
        files = " ".join([*(f"-o {path}" for path in outputs), f"--plate-map {sheet}"])
        return self.attempt(
            f"export {' '.join(self.latest[n] for n in names)} {files} {flags}", names
        )

    def attempt(self, command, names):
        before = on_disk()
        done = self.run(command)
        if done.code:
            assert done.code == 2 and on_disk() == before, done
            return done
        self.judge(names, done.err)
        self.fail_to_write(command)
        self.latest |= {name: f"out{self.step}/{name}.r.geojson" for name in names}
        return done

    def fail_to_write(self, command):
        """Over files that differ from all it writes, so that any that it replaces is seen."""
        good = {p: data for p, data in on_disk().items() if p.parent.name == f"out{self.step}"}
        for path in good:
            path.write_text("of an earlier run")
        before, function = on_disk(), str(self.rng.choice(["fsync", "replace"]))
        real, left = getattr(os, function), iter(range(self.rng.integers(len(good)), -99, -1))

        def fail(*arguments):
            if next(left) == 0:
                raise OSError(errno.ENOSPC, "No space left on device")
            return real(*arguments)

        with self.monkeypatch.context() as patch:
            patch.setattr(os, function, fail)
            assert self.run(command).code == 2 and on_disk() == before
        for path, data in good.items():
            path.write_bytes(data)

    def judge(self, names, said):
        folder, held, net = Path(f"out{self.step}"), defaultdict(set), Counter()
        sheet = {(int(row["plate"]), row["well"]): row for row in rows(folder / "sheet.csv")}
        count = Counter()
        waste = {place for place, row in sheet.items() if row["content"] == "waste"}
        blanks = {place for place, row in sheet.items() if row["content"] == "blank"}
        for name in names:
            own, size = fragments(folder / f"{name}.r.geojson"), self.sizes[name]
            cuts = [((plate, well), shape) for plate, _, well, shape in cuts_of(folder, name)]
            assert blanks.isdisjoint(place for place, _ in cuts)
            cuts = [(place, shape) for place, shape in cuts if place not in waste]
            assert len(cuts) == len(own)
            for fragment in own:
                place = fragment["plate"], fragment["well"]
                inside = fragment["shape"].point_on_surface()
                assert [where for where, shape in cuts if shape.contains(inside)] == [place]
                assert sheet[place]["sample"] == fragment["sample"]
                held[place].add((self.is_pooled or name, class_of(fragment), fragment["sample"]))
                if "within" in self.cohort:
                    assert in_pixels(MICE[sheet[place]["within"]], size).covers(fragment["shape"])
                if "metadata" in self.cohort:
                    assert self.groups[name] in sheet[place]["group"].split("; ")
                count[place] += 1
                width = float(
                    re.search(r'"cut_width":([\d.]+)', (folder / f"{name}.r.geojson").read_text())[
                        1
                    ]
                )
                net[place] += fragment["shape"].buffer(-width / 2).area * size**2
        assert held.keys() == sheet.keys() - waste - blanks
        assert all(len(own) == 1 for own in held.values())
        plan = json.loads((folder / f"{name}.r.geojson").read_text())["polydecomp"]["wells"]["plan"]
        for plate in {plate for plate, _ in held}:
            assert sum(own == plate for own, _ in blanks) == plan["blanks"]
        for _, well in {*held, *blanks}:  # all plates here start at A1 or C3
            first = 2 * (plan["plate"] == "384")
            steps = np.array([ord(well[0]) - ord("A"), int(well[1:]) - 1]) - first
            assert not (steps % plan["well_step"]).any()
        if plan["balance"] == "group" and len(names) > 1 and "is not met" not in said:
            groups = Counter((plate, sheet[plate, well]["group"]) for plate, well in held)
            for plate, group in itertools.product(*map(set, zip(*groups, strict=True))):
                due = sum(n for (p, _), n in groups.items() if p == plate)
                due *= sum(n for (_, g), n in groups.items() if g == group) / len(held)
                assert groups[plate, group] >= due / 1.5 - 1
        is_whole = not self.is_pooled or len(names) == len(self.sizes)
        for place, amount in net.items():
            assert float(sheet[place]["net_area"]) == pytest.approx(amount, rel=0.002)
            asked = float(sheet[place]["asked"] or amount)
            if self.counts_cells and sheet[place]["asked"] == "3":
                cells = int(sheet[place]["cells"])
                assert cells == count[place] and (cells == asked or f"{place[1]} (" in said)
            elif is_whole and abs(amount - asked) > 0.012 * asked:
                assert f"asked for {asked:,.0f} µm²" in said
                assert f"{place[1]} (" in said or "more differ less" in said
        # The slides that were not exported still lie on the same plate.
        for name in self.latest.keys() - set(names):
            for fragment in fragments(self.latest[name]):
                place = fragment["plate"], fragment["well"]
                assert place not in waste | blanks and (self.is_pooled or place not in held)

    def try_again(self, name):
        """Some shapes are cut again, and then the same ones are lost."""
        first, result = cuts_of(Path(self.latest[name]).parent, name), self.latest[name]
        own = {(f["plate"], f["well"]) for f in fragments(result)}
        first = [cut for cut in first if (cut[0], cut[2]) in own]
        some = [first[at] for at in sorted(set(self.rng.integers(len(first), size=3).tolist()))]
        listed = ",".join(f"{plate}:{number}" for plate, number, _, _ in some)
        assert not self.run(f"export {result} --redo {listed} -o again/{{name}}.{{plate}}.xml").code
        again = cuts_of("again", name)
        assert len(again) == len(some)
        for plate, _, well, shape in some:
            (same,) = [cut for cut in again if cut[3].contains(shape.point_on_surface())]
            assert (same[0], same[2]) == (plate, well) and (
                same[3] ^ shape
            ).area < 0.01 * shape.area
        assert not self.run(f"export {result} --lost {listed} --plate-map held.csv").code
        held = dict.fromkeys(own, 0.0)
        for plate, _, well, shape in (cut for cut in first if cut not in some):
            held[plate, well] += shape.area * self.sizes[name] ** 2
        sheet = {(int(r["plate"]), r["well"]): float(r["area"]) for r in rows("held.csv")}
        assert {place: sheet[place] for place in own} == pytest.approx(held, rel=0.002)


@pytest.mark.parametrize("seed", range(40))
def test_the_promises_hold_through_any_course_of_an_experiment(run, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    lab = Lab(run, monkeypatch, rng, COHORTS[seed // len(DESIGNS) % len(COHORTS)])
    names, design = list(lab.sizes), DESIGNS[seed % len(DESIGNS)]
    assert not lab.cut(design).code
    for _ in range(3):
        flags, is_alone = str(rng.choice(CHANGES)), rng.random() < 0.4
        done = lab.export([str(rng.choice(names))] if is_alone else names, flags)
        assert not done.code or is_alone or flags.split()[0] in done.err, done.err
    lab.try_again(names[0])
    if "replicates" not in design or "pool_slides" in design:
        return
    first = {name: fragments(lab.latest[name]) for name in names}
    earlier, lab.latest = lab.latest, {}
    assert not lab.cut(design, lambda name: {"already_cut": [earlier[name]]}).code
    filled = {(f["plate"], f["well"]) for own in first.values() for f in own}
    for name in names:
        holes = shapely.union_all([f["shape"] for f in first[name]])
        for fragment in fragments(lab.latest[name]):
            assert fragment["shape"].disjoint(holes)
            assert (fragment["plate"], fragment["well"]) not in filled
            assert fragment["sample"] not in {f["sample"] for f in first[name]}
