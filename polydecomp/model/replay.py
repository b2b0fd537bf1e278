"""What the replay of an instrument's file finds."""

from dataclasses import dataclass, field

from polydecomp.model.units import Scale, counted

MAX_SUMMARY_FINDINGS = 20  # findings and wells in a summary; the values hold them all


@dataclass(frozen=True)
class Finding:
    """One fault in an instrument's file.

    Attributes
    ----------
    kind : str
        "early": the shape falls before its turn. "foreign": other material falls in with it.
        "overlap": it covers an earlier shape. "bounds": its area is out of bounds. "invalid": its
        outline crosses itself or encloses nothing, its well does not exist, or the marks are
        unusable.
    shape : int
        Its number in the file, from 1; 0 for the marks.
    message : str
        The same in words, with the wells and the amount.
    well : str or None
        The well that the material falls into.
    area : float
        The amount, in the file's units.

    Examples
    --------
    >>> import polydecomp
    >>> polydecomp.check("data/careless.xml", cut_width=200).findings[0].kind
    'early'
    """

    kind: str
    shape: int
    message: str
    well: str | None = None
    area: float = 0.0


@dataclass(frozen=True, repr=False)
class Replay:
    """The outcome of `check`. It prints as the command's summary.

    Attributes
    ----------
    findings : tuple of Finding
        By shape. `passed` says whether there is none.
    shapes : int
        How many were played.
    cut_width : float
        The width of the burn, in the file's units.
    is_assumed : bool
        Whether nobody stated that width.
    scale : Scale
        Of the file's units.
    contents : dict
        With `against`: for each well, the area of each class that falls into it.
    notes : tuple of str
        What was assumed or passed over.

    Examples
    --------
    >>> import polydecomp
    >>> polydecomp.check("data/careless.xml", cut_width=200).passed
    False
    """

    findings: tuple[Finding, ...]
    shapes: int
    cut_width: float
    is_assumed: bool
    scale: Scale
    contents: dict[str, dict[str, float]] = field(default_factory=dict, hash=False)
    notes: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return not self.findings

    def summary(self) -> str:
        """The verdict, the findings and the wells' contents, up to a screenful of each."""
        show = self.scale.show_area
        width = self.scale.show_length(self.cut_width)
        rows = [("shapes", f"{self.shapes:,}")]
        rows.append(("replay", verdict(len(self.findings), width, self.is_assumed)))
        found = [(finding.kind, finding.message) for finding in self.findings]
        held = [
            (well, ", ".join(f"{label} {show(area)}" for label, area in classes.items()))
            for well, classes in self.contents.items()
        ]
        for lines, noun in ((found, "finding"), (held, "well")):
            rows += lines[:MAX_SUMMARY_FINDINGS]
            if len(lines) > MAX_SUMMARY_FINDINGS:
                rows.append(
                    ("", f"and {counted(len(lines) - MAX_SUMMARY_FINDINGS, 'more ' + noun)}")
                )
        rows += [("note", note) for note in self.notes]
        return "\n".join(f"{label:<10} {text}" for label, text in rows)

    def __repr__(self) -> str:
        return self.summary()


def verdict(faults: int, width: str, is_assumed: bool) -> str:
    outcome = f"found {counted(faults, 'fault')}" if faults else "passed"
    assumed = ", which is assumed; --cut-width states yours" if is_assumed else ""
    return f"{outcome} at a cut width of {width}{assumed}"
