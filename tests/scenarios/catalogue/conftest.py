import pytest

import twin

BASE = 'horizon = 100\nreplications = 2\n{top}\n[catalogue]\nfile = "parts.csv"\n{rest}\n'


@pytest.fixture
def listed(write):
    """Writes a made-up parts list, with rows parted by "|", and a scenario around it. `rest` ends the scenario."""

    def listed(rows, rest="", top="fleet.assets = 2"):
        write("parts.csv", rows.replace("|", "\n") + "\n")
        return write("a.toml", BASE.format(top=top, rest=rest))

    return listed


@pytest.fixture
def load(listed):
    def load(*arguments, overrides=None, **options):
        return twin.load(listed(*arguments, **options), overrides=overrides)

    return load


@pytest.fixture
def refused(listed, refusal):
    return lambda *arguments, **options: refusal("run", listed(*arguments, **options))
