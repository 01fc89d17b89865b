"""Time-weighted totals, such as stock held or time down."""


class Integral:
    """The area under a count that changes in steps."""

    __slots__ = ("_area", "_since", "level")

    def __init__(self, level: float = 0) -> None:
        self.level = level
        self._since = 0.0
        self._area = 0.0

    def set(self, now: float, level: float) -> None:
        """The count is `level` from now on."""
        self._area += self.level * (now - self._since)
        self.level = level
        self._since = now

    def so_far(self, now: float) -> float:
        """The area since it was last taken."""
        return self._area + self.level * (now - self._since)

    def take(self, now: float) -> float:
        """The area since it was last taken, in units of the count times time units."""
        self.set(now, self.level)
        area = self._area
        self._area = 0.0
        return area
