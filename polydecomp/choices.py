"""Names and defaults that the command line lists. Imports nothing, so that --help is quick."""

METHODS = ("auto", "skeleton")
OBJECTS = ("annotations", "cells", "all")
SKELETONS = ("vector", "raster")
GOALS = ("fewest", "most", "shortest-cuts", "even", "fattest")
# After the file of a matrix: which way it maps.
MATRIX_DIRECTIONS = ("forward", "inverse", "xenium")
GROUPINGS = ("class", "region", "fragment", "position")
COLOURINGS = (
    "neighbours", "area", "fatness", "well", "order", "class", "band", "distance", "value",
)  # fmt: skip
SWEEP_VALUES = ("fragments", "gap", "kept", "fatness")
PROBLEMS = (
    "min-num", "max-num", "fixed-num", "min-cost", "min-max", "max-min", "min-num-capacity",
    "feasible-counts",
)  # fmt: skip
FIGURES = (".png", ".svg", ".pdf")
LASER_FUNCTION = "RoboLPC"  # that of every element in an export by PALM RoboSoftware
LASER_FUNCTIONS = (
    "Cut", "JointCut", "CloseCut", "LPC", "LineAutoLPC", "AutoLPC", "CloseCut + AutoLPC", "RoboLPC",
    "CenterRoboLPC",
)  # fmt: skip
NAME = "{name}"  # in a file's name, it stands for the slide
DEFAULT_OUTPUT = "{name}.fragments.geojson"
PLATE = "{plate}"  # in a file's name, it stands for the number of the plate
# Of the page. A browser keeps an experiment for one port, so a restart should get the same.
USUAL_PORT = 47813
MAX_FRAGMENTS = 250_000
MAX_STATES = 10_000_000  # about 1.5 GB
DECIMAL_MARKS = ("point", "comma")
