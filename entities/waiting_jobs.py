"""The jobs that wait on one stockpoint, and what each of them is counted as waiting for."""

from twin.entities.integral import Integral


class WaitingJobs:
    """The dispatcher keeps the counts. The integrals are in jobs times time units."""

    def __init__(self) -> None:
        self.in_window = 0  # jobs whose window is open, or that need none
        self.out_of_window = 0
        self.failures = 0  # those in their window whose position has failed
        self.capped = False  # whether as many assets are out as `windows.max_out` allows
        self.for_spare = Integral()
        self.for_crew = Integral()
        self.for_window = Integral()
        self.failures_with_spare = Integral()  # the share of them that has one. It is never taken

    def split(self, now: float, on_hand: float, failed: int) -> None:
        """Share the jobs out among the three causes, from now on.

        Of those in an open window, as many as there are spares wait for the crew; or, but for failures, for room
        under the cap, which counts as their window.
        """
        with_spare = min(self.in_window, on_hand)
        held_by_cap = max(with_spare - failed, 0) if self.capped else 0
        if self.failures:
            self.failures_with_spare.set(now, min(on_hand / self.failures, 1))
        if self.in_window != with_spare or self.for_spare.level:
            self.for_spare.set(now, self.in_window - with_spare)
        if with_spare or self.for_crew.level:
            self.for_crew.set(now, with_spare - held_by_cap)
        self.for_window.set(now, self.out_of_window + held_by_cap)
