"""How a part type is fitted on an asset."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Fitment:
    """The labels of one part type's positions on an asset, and how many of them must work."""

    labels: list[str]
    needed: int
    capacity: float = 1.0  # of one position, as a share of the asset's full output
    standby: bool = False

    @property
    def redundancy(self) -> int:
        """How many of the positions an asset can do without."""
        return len(self.labels) - self.needed


NOT_FITTED = Fitment([], 0)


def numbered(count: int, taken: list[str], prefix: str = "") -> list[str]:
    """Labels for `count` more assets or positions: the first numbers that are free, each after the prefix."""
    used = set(taken)
    labels = (f"{prefix}{number}" for number in range(1, count + len(used) + 1))
    return [label for label in labels if label not in used][:count]
