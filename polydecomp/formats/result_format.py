"""What the reader and the writer of the result file agree on."""

VERSION = 7
# The order of the cuts is planned anew from a result. So a change to the plan raises both versions.
FIRST_VERSION_OF_THIS_ORDER = 7
HEADER = "polydecomp"  # the member in which a result file describes itself
LEFTOVER, UNCUT = "Leftover", "Uncut"  # the classes of the pieces that are not cut
# What a zoning states of the designs that it is not of.
NO_ZONES = {"edges": (), "voxel": None, "corner": (0.0, 0.0), "columns": 0}
REMARKS = ("notes", "warnings", "advice")
# The fields of a decomposition that the features hold, or the header once for all regions.
STORED_ELSEWHERE = (
    "fragments",
    "leftovers",
    "reasons",
    "names",
    "options",
    "origin",
    "inputs",
    "uncut",
    "traits",
)
