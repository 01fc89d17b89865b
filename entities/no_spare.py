"""What work draws on that needs no spare."""

from twin.entities.events import NO_AGE, Event, Place
from twin.entities.stockpoint import Stockpoint


class NoSpare(Stockpoint):
    """A stockpoint that is never short, and nothing leaves it or comes back."""

    def issue(self, where: Place, failed: bool) -> None:
        """Log the start of the work, as an issue of no units."""
        self.jobs -= 1
        self.failed -= failed
        self._record(Event.ISSUED, where, NO_AGE, 0)

    def take_back(self) -> None:
        """The part stays where it is."""
