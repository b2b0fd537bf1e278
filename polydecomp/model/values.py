"""What was measured in the samples after they were cut."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Values:
    columns: Mapping[str, Mapping[str, float]]  # for each column, its value by the sample's title
    shown: str | None = None  # the column that a map shows

    def of(self, sample: str | None) -> dict[str, float]:
        """Without the columns in which that sample has no value."""
        return {name: own[sample] for name, own in self.columns.items() if sample and sample in own}
