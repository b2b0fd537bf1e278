"""What a name such as "liver_Tumor_rep2_B3" mentions, however a file's name has respelled it."""

import re
from collections.abc import Iterable
from functools import lru_cache

from polydecomp.model.plates import spelled

# It stands by itself, so that P26E02 holds none.
_WELL_IN_NAME = re.compile(r"(?<![^\W_])[A-Za-z]\d{1,2}(?![^\W_])")
# A number, a word, or the sign after a marker, as in CD8+ and CD8-.
_NAME_PART = re.compile(r"\d+|[^\W\d_]+|\+|(?<=[^\W_])-(?![^\W_])")
_REPLICATE_WORD = re.compile(r"(?<![a-z])rep(?:licate)?(?=[\W_]?\d)")
# Of images and of outlines. Any other ending is part of the name, as in p1.normal and S24.1.
_EXTENSIONS = re.compile(
    r"(?:\.(?:ome|tiff?|qptiff|svs|ndpi|scn|czi|vsi|mrxs|bif|lif|nd2|png|jpe?g|zarr|npy"
    r"|geojson|json|xml|ndpa|csv|tsv|txt|xlsx|parquet|zip|gz))+$"
)
MIN_NAME_DIGITS = 4  # a shorter number is too often that of a replicate or an injection
KEPT_NAMES = 4096  # the samples and runs of several plates, each of which is compared with all


def slide_stem(name: str) -> str:
    """The same for a slide's image, its outlines and its tables, if they are named alike."""
    return _EXTENSIONS.sub("", name.casefold())


@lru_cache(KEPT_NAMES)
def name_parts(name: str) -> tuple[str, ...]:
    """The same for "Tumor #2", "tumor_02" and "Tumor_rep2"."""
    parts = _NAME_PART.findall(_REPLICATE_WORD.sub(" ", name.casefold()))
    return tuple(part.lstrip("0") or "0" if part.isdigit() else part for part in parts)


def wells_in(text: str) -> set[str]:
    return set(map(spelled, _WELL_IN_NAME.findall(text)))


def words_in(text: str) -> set[str]:
    """Without numbers and wells."""
    return {part for part in name_parts(_WELL_IN_NAME.sub(" ", text)) if not part.isdigit()}


def mentioned(text: str, names: Iterable[str]) -> list[str]:
    """The names that it holds. "Tumor edge" is then not also "Tumor"."""
    held = [name for name in names if _holds(text, name)]
    return [
        name
        for name in held
        if not any(name_parts(other) != name_parts(name) and _holds(other, name) for other in held)
    ]


def _holds(text: str, name: str) -> bool:
    wanted, parts = name_parts(name), name_parts(text)
    if wanted == parts:
        return True
    if all(map(str.isdigit, wanted)) and len("".join(wanted)) < MIN_NAME_DIGITS:
        return False
    if len(wanted) == 1:  # the well B3 does not mention the class B
        return wanted[0] in parts and wanted[0] in name_parts(_WELL_IN_NAME.sub(" ", text))
    return any(parts[at : at + len(wanted)] == wanted for at in range(len(parts)))
