"""The picture of a result."""

from os import PathLike
from pathlib import Path

from matplotlib.axes import Axes

from polydecomp.errors import InputError, Option
from polydecomp.formats.readers.result_file import load
from polydecomp.model.result import Decomposition, Result, as_result
from polydecomp.plotting import canvas
from polydecomp.plotting.fills import fill_of
from polydecomp.plotting.gallery import plot_gallery
from polydecomp.plotting.layers import Picture
from polydecomp.plotting.panels import details_of, plot_with_details
from polydecomp.plotting.underlay import ImageSource


def plot(
    result: Result | Decomposition | str | Path,
    ax: Axes | None = None,
    *,
    color: str = "neighbours",
    image: ImageSource | None = None,
    image_scale: float | None = None,
    log: bool = False,
    gallery: bool = False,
    bare: bool = False,
) -> Axes:
    """Draw fragments in colour and leftovers hatched, as they lie on the image.

    Parameters
    ----------
    result : Result, Decomposition, str or Path
        What to draw, or its file.
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made. If the fragments would be too small to tell apart, it also
        gets a panel for each of the largest regions. In your own axes, the legend and the colour
        bar stay within them, and all that show the same quantity share one scale and one bar.
    color : str, default "neighbours"
        What the colours show: "neighbours", "area", "fatness", "well", "order", "class", "band",
        "distance" or "value". The last is a column that `with_values` joined.
    image : str, Path or array, optional
        The tissue, to put underneath: SVS, OME-TIFF, TIFF, PNG or JPEG.
    image_scale : float, optional
        The coordinates to a pixel of that image, if it is flat and downsampled.
    log : bool, default False
        A logarithmic scale for the values. Those of 0 or less are drawn as missing.
    gallery : bool, default False
        Every region in a panel of its own, all at one scale, in a new figure.
    bare : bool, default False
        No title, axes, legend or enlarged panels. The scale bar stays.

    Returns
    -------
    matplotlib.axes.Axes
        Its data coordinates are the outlines', though it is labelled in µm if they are known.
        Of a gallery, it is the first panel.

    Raises
    ------
    InputError
        If the result lacks what is to be shown, or the image cannot be read or misses the outlines.

    Examples
    --------
    >>> import polydecomp
    >>> from shapely import box
    >>> result = polydecomp.decompose_all([box(0, 0, 30, 10), box(40, 0, 50, 10)], 60, 120)
    >>> polydecomp.plot(result, color="area").get_title()
    '4 fragments (lower bound 4), 100% kept'
    """
    result = load(result) if isinstance(result, (str, PathLike)) else as_result(result)
    if not any(part.fragments or part.leftovers or part.uncut for part in result):
        raise InputError("the result holds nothing to draw")
    if gallery and ax is not None:
        raise InputError(Option("gallery"), " makes a figure of its own, so leave out `ax`")
    ax = None if ax is None else canvas.checked_axes(ax, 1)[0]
    picture = Picture(result, fill_of(result, color, log, ax), image, image_scale)
    if gallery:
        return plot_gallery(picture, bare)
    if ax is None and not bare and (details := details_of(picture)):
        return plot_with_details(picture, details)
    ax = ax or canvas.new_axes(canvas.size_for([picture.whole.window], 7, (1, 2)))
    picture.show(ax, picture.whole, None if bare else picture.key())
    return ax
