"""The archive of all files: what it holds beside them, and whether it comes back the same."""

import io
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from polydecomp.app.form import Upload
from polydecomp.app.outputs import EXPERIMENT, POINTS_OF, Files, kind_of_output
from polydecomp.model.units import listed
from polydecomp.run.state import EncodedSlide

OF_THE_RUN = ("report", EXPERIMENT)  # these kinds say how a result was made, which it cannot
MAX_IMAGE_BYTES = 50_000_000  # a photo goes along, but a scan is too large to send


def images_of(slides: Sequence[EncodedSlide]) -> dict[str, str]:
    """By their names in the archive, the paths of those that go into it."""
    paths = {slide.name: Path(slide.settings.image) for slide in slides if slide.settings.image}
    return {
        f"images/{name}/{path.name}": str(path)
        for name, path in paths.items()
        if path.stat().st_size <= MAX_IMAGE_BYTES
    }


def zipped(files: Mapping[str, bytes]) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, data in sorted(files.items()):
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def as_saved(made: Files, record: Sequence[Upload]) -> tuple[Files | None, list[str]]:
    """The files that were saved, if the results give them again; or else a warning."""
    saved: Files = {}
    for upload in record:
        data = Path(upload.path).read_bytes()
        saved.setdefault(kind_of_output(upload.name), {})[upload.name] = data
    differing = {
        kind
        for kind in made.keys() | saved.keys()
        if kind not in OF_THE_RUN
        and sorted(made.get(kind, {}).values()) != sorted(saved.get(kind, {}).values())
    }
    if not differing and saved.keys() >= set(OF_THE_RUN):
        return saved, []
    return None, [
        f"{listed(list(saved[kind]))} cannot be made again just as it was saved, perhaps by "
        "another version; a shape may now have another number"
        for kind in POINTS_OF
        if kind in differing & saved.keys()
    ]
