"""Time-weighted totals, such as stock held or time down."""


class Integral:
    """The area under a count that changes in steps."""

    __slots__ = ("_since", "area", "level")

    def __init__(self, level: float = 0) -> None:
        self.level = level
        self._since = 0.0
        self.area = 0.0  # up to the last change

    def set(self, now: float, level: float) -> None:
        """The count is `level` from now on."""
        self.area += self.level * (now - self._since)
        self.level = level
        self._since = now

    def so_far(self, now: float) -> float:
        """The area since it was last taken."""
        return self.area + self.level * (now - self._since)

    def take(self, now: float) -> float:
        """The area since it was last taken, in units of the count times time units."""
        area = self.area + self.level * (now - self._since)
        self.area = 0.0
        self._since = now
        return area
