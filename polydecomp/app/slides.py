"""A slide of the form as its file has it, with no class selected."""

from collections.abc import Iterator
from contextlib import contextmanager

from polydecomp.app.cache import Cache
from polydecomp.app.form import DIRECTION, Part, Request
from polydecomp.errors import InputError
from polydecomp.formats.paths import names_for
from polydecomp.model.declarations import READING
from polydecomp.model.settings import Settings, changed, keywords_of
from polydecomp.model.slide import Slide
from polydecomp.run.naming import with_name

SELECTING = ("classes", "exclude", "ignore")
BEARS_ON_READING = {*keywords_of(READING), DIRECTION, "image_scale", "leica_scale"}


class SlideFault(Exception):
    """An error, and which slide of the request it is about."""

    def __init__(self, at: int, error: Exception) -> None:
        self.at, self.error = at, error


@contextmanager
def about_slide(at: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise SlideFault(at, error) from None


def titles_of(request: Request) -> list[str]:
    """The names of the slides' files. Two of one name are told apart as their outputs are."""
    files = [slide.source.name for slide in request.slides]
    return [
        stem + "".join(file.rpartition(".")[1:]) * ("." in file)
        for stem, file in zip(names_for(files), files, strict=True)
    ]


def reading_of(request: Request, at: int) -> Settings:
    """With the slide's name in place of {name}."""
    name = names_for([slide.source.name for slide in request.slides])[at]
    return with_name(bearing_on_reading(request.common, request.slides[at]), name)


def bearing_on_reading(common: Part, slide: Part) -> Settings:
    """No other fields, so that a slip in one of those does not hide the slide."""
    fields = {n: v for n, v in (common.fields | slide.fields).items() if n in BEARS_ON_READING}
    return Settings(**Part(fields, common.files | slide.files).options)


def read_whole(path: str, reading: Settings, cache: Cache) -> Slide:
    """Without its conditions, unless one is needed to pick an image out of the measurements."""
    objects = None if reading.objects == "annotations" else reading.objects
    whole = changed(reading, objects=objects, **dict.fromkeys(SELECTING))
    try:
        return cache.read(path, changed(whole, where=None))
    except InputError as error:
        if not (reading.where and error.option == "where"):
            raise
    return cache.read(path, whole)
