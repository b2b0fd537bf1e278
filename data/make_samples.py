"""Write the sample files in this folder: python data/make_samples.py"""

import json
import shutil
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import shapely
from shapely import LineString, Point, Polygon
from skimage import color, data, filters, io, measure

import polydecomp

FOLDER = Path(__file__).parent
SMALLEST_REGION, SMALLEST_HOLE = 600, 80  # px²
MARKS = {"calib1": (10, 10), "calib2": (502, 30), "calib3": (240, 502)}
SLIDE_MARKS = {"calib1": (60, 80), "calib2": (1850, 160), "calib3": (900, 1250)}


def stained_regions(image: np.ndarray) -> list[Polygon]:
    """Where the brown DAB stain, smoothed, is above Otsu's threshold."""
    stain = filters.gaussian(color.rgb2hed(image)[..., 2], sigma=4)
    contours = measure.find_contours(np.pad(stain, 1), filters.threshold_otsu(stain))
    # Contours run through pixel centres of the padded image, and nest as outlines and holes.
    tissue = Polygon()
    for contour in contours:
        if len(contour) > 3 and (ring := Polygon(contour[:, ::-1] - 0.5)).area >= SMALLEST_HOLE:
            tissue = tissue.symmetric_difference(ring)
    tissue = shapely.set_precision(
        tissue.intersection(shapely.box(0, 0, 512, 512)).simplify(0.3), 0.1
    )
    regions = [part for part in shapely.get_parts(tissue) if part.area >= SMALLEST_REGION]
    return sorted(regions, key=lambda region: -region.area)


def drawn_shapes() -> dict[str, Polygon]:
    arms = [
        [(20, 190), (110, 170), (200, 180), (300, 140), (380, 150)],
        [(110, 170), (140, 90), (110, 30)],
        [(140, 90), (220, 50)],
        [(200, 180), (240, 260), (330, 290)],
        [(300, 140), (320, 60)],
    ]
    angles = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    radii = 170 + 22 * np.sin(3 * angles) + 10 * np.cos(7 * angles)
    wide = Polygon(200 + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
    holes = [
        Point(x, y).buffer(r, 8)
        for x, y, r in [(130, 150, 45), (260, 170, 25), (200, 280, 35), (215, 90, 9)]
    ]
    return {
        "branching": shapely.union_all([LineString(arm).buffer(15, 4) for arm in arms])
        .buffer(12, 4)
        .buffer(-12, 4),
        "wide": wide,
        "holed": wide.difference(shapely.union_all(holes)),
    }


def blob(x: float, y: float, radius: float, phase: float, corners: int = 90) -> Polygon:
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    radii = radius * (1 + 0.14 * np.sin(3 * angles + phase) + 0.06 * np.cos(5 * angles))
    return Polygon((x, y) + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))


def qupath_export() -> list[dict[str, Any]]:
    """As a biologist would export a slide, at 0.5 µm to a pixel: classes, nesting, cells, marks."""
    necrosis, island = blob(520, 520, 110, 1), blob(800, 760, 95, 4)
    tumour = Polygon(blob(620, 600, 430, 0).exterior, [necrosis.exterior, island.exterior])
    features = [
        feature(tumour, "tumour nest", "Tumor"),
        feature(necrosis, "necrotic centre", "Necrosis"),
        feature(island, "stromal island", "Stroma"),
        feature(blob(1420, 640, 300, 2), "stroma", "Stroma"),
    ]
    places = np.indices((7, 6)).reshape(2, -1).T * 44 + (1290, 530)
    places = places + np.random.default_rng(0).uniform(-6, 6, places.shape)
    for number, place in enumerate(places, start=1):
        features.append(feature(Point(place).buffer(14, 3), f"cell {number}", "Immune cells"))
        features[-1]["properties"]["objectType"] = "cell"
        features[-1]["id"] = f"cell-{number}"
    return features + [feature(Point(xy), name) for name, xy in SLIDE_MARKS.items()]


def write_cohort() -> None:
    """Twelve slides of tumour and stroma, of which the first six are one group."""
    (FOLDER / "cohort").mkdir(exist_ok=True)
    rng, rows = np.random.default_rng(2), ["slide,group,age"]
    for number in range(1, 13):
        tissue = [
            feature(
                blob(x, 600, rng.uniform(280, 360), rng.uniform(0, 6), 30), label.lower(), label
            )
            for x, label in ((550, "Tumor"), (1400, "Stroma"))
        ]
        marks = [feature(Point(xy), name) for name, xy in SLIDE_MARKS.items()]
        write_geojson(f"cohort/patient{number:02}.geojson", tissue + marks)
        group = "responder" if number <= 6 else "non-responder"
        rows.append(f"patient{number:02},{group},{rng.integers(40, 80)}")
    (FOLDER / "cohort.csv").write_text("\n".join([*rows, ""]))


def cell_measurements() -> str:
    """A marker for each cell of the slide, as an image analysis would give it."""
    levels = np.random.default_rng(1).uniform(0, 1, 42)
    return "id,CD8\n" + "".join(f"cell-{n},{level:.2f}\n" for n, level in enumerate(levels, 1))


def qupath_measurements() -> str:
    """The same levels, in the layout of QuPath's table of detections."""
    cells = polydecomp.read(
        FOLDER / "slide.geojson", measurements=FOLDER / "cells.csv", objects="cells"
    )
    lines = ["Image\tObject ID\tObject type\tCentroid X µm\tCentroid Y µm\tCD8"]
    for cell in cells:
        centre, level = cell.polygon.centroid, cell.traits.measurements["CD8"]
        microns = f"{centre.x / 2:.1f}\t{centre.y / 2:.1f}"
        lines.append(f"slide.svs\t{cell.traits.id}\tCell\t{microns}\t{level:.2f}")
    return "\n".join([*lines, ""])


def protein_matrix() -> str:
    """In the layout of DIA-NN's pg_matrix, with a run for each well of `well_values`."""
    levels = {w: float(v) for w, v in (line.split(",") for line in well_values().split()[1:])}
    proteins = {"P08670\tVIM": lambda v: 2 ** (v + 6), "P05787\tKRT8": lambda v: 9000 / v}
    lines = ["\t".join(["Protein.Group", "Genes", *(f"tumour_{well}.d" for well in levels)])]
    for names, amount in proteins.items():
        lines.append("\t".join([names, *(f"{amount(level):.0f}" for level in levels.values())]))
    return "\n".join([*lines, ""])


def well_values() -> str:
    """A gradient over the wells that the tumour's voxels of 60 µm fill. Well D5 has failed."""
    slide = polydecomp.read(FOLDER / "slide.geojson", pixel_size=0.5, classes="Tumor")
    result = polydecomp.decompose_all(slide, voxels="60um", by="position")
    wells = sorted({piece.well for piece in result.fragment_pieces} - {"D5"})
    levels = [int(well[1:]) + (ord(well[0]) - ord("A")) / 2 for well in wells]
    return "well,protein\n" + "".join(f"{w},{v}\n" for w, v in zip(wells, levels, strict=True))


def small_cactus() -> nx.Graph:
    graph = nx.Graph()
    for cycle in ("abcd", "def", "ghijk"):
        nx.add_cycle(graph, cycle)
    graph.add_edges_from(["bg", "el", "lm", "an", "jo"])
    rng = np.random.default_rng(3)
    for _, values in graph.nodes(data=True):
        values.update(weight=int(rng.integers(1, 7)), size=int(rng.integers(1, 10)))
    for _, _, values in graph.edges(data=True):
        values.update(cost=int(rng.integers(1, 10)), capacity=int(rng.integers(1, 5)))
    return graph


def feature(geometry: shapely.Geometry, name: str, label: str | None = None) -> dict[str, Any]:
    properties: dict[str, Any] = {"objectType": "annotation", "name": name}
    if label:
        properties["classification"] = {"name": label, "color": [160, 90, 40]}
    rounded = shapely.geometry.mapping(shapely.transform(geometry, lambda points: points.round(1)))
    return {"type": "Feature", "geometry": rounded, "properties": properties}


def write_geojson(name: str, features: list[dict[str, Any]]) -> None:
    lines = ",\n".join(json.dumps(item, separators=(",", ":")) for item in features)
    (FOLDER / name).write_text(f'{{"type":"FeatureCollection","features":[\n{lines}\n]}}\n')


def careless_plate() -> str:
    """A Leica file of nine tiles, one pixel apart, whose middle one is cut last, into A2."""
    tiles = [(x, y) for y in range(3) for x in range(3) if (x, y) != (1, 1)] + [(1, 1)]
    lines = ["<ImageData>", "<GlobalCoordinates>1</GlobalCoordinates>"]

    def pairs(points: list[tuple[int, int]], prefix: str) -> list[str]:
        return [
            f"<{axis}_{prefix}{n}>{100 * value}</{axis}_{prefix}{n}>"
            for n, (x, y) in enumerate(points, start=1)
            for axis, value in (("X", x), ("Y", -y))
        ]

    lines += [
        *pairs([(0, 0), (140, 0), (0, 140)], "CalibrationPoint_"),
        "<ShapeCount>9</ShapeCount>",
    ]
    for n, (x, y) in enumerate(tiles, start=1):
        corners = [(0, 0), (40, 0), (40, 40), (0, 40), (0, 0)]
        ring = "".join(pairs([(10 + 41 * x + a, 10 + 41 * y + b) for a, b in corners], ""))
        head = f"<PointCount>5</PointCount><CapID>A{1 + (n == 9)}</CapID>"
        lines.append(f"<Shape_{n}>{head}{ring}</Shape_{n}>")
    return "\n".join([*lines, "</ImageData>", ""])


def main() -> None:
    image = data.immunohistochemistry()
    io.imsave(FOLDER / "colon.jpg", image)
    regions = [
        feature(region, f"gland {n}", "DAB positive")
        for n, region in enumerate(stained_regions(image), start=1)
    ]
    write_geojson(
        "colon.geojson", regions + [feature(Point(xy), name) for name, xy in MARKS.items()]
    )
    write_geojson("slide.geojson", qupath_export())
    (FOLDER / "cells.csv").write_text(cell_measurements())
    (FOLDER / "cells.tsv").write_text(qupath_measurements(), "utf-8")
    (FOLDER / "values.csv").write_text(well_values())
    (FOLDER / "proteins.tsv").write_text(protein_matrix())
    write_cohort()
    # The page offers it as its sample.
    shutil.copy(FOLDER / "slide.geojson", FOLDER.parent / "polydecomp/app/static")
    for name, shape in drawn_shapes().items():
        write_geojson(f"synthetic-{name}.geojson", [feature(shape, name, "synthetic")])
    (FOLDER / "careless.xml").write_text(careless_plate())
    nx.write_graphml_xml(small_cactus(), FOLDER / "synthetic-cactus.graphml")


if __name__ == "__main__":
    main()
