"""A digital twin for planning a fleet's maintenance and spares. `__all__` is the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from twin.version import VERSION

if TYPE_CHECKING:
    from twin.commands.advise.function import advise
    from twin.commands.compare.function import compare
    from twin.commands.fit.function import fit
    from twin.commands.forecast.function import forecast
    from twin.commands.init.function import init
    from twin.commands.load import load
    from twin.commands.optimize.function import optimize
    from twin.commands.provision.function import provision
    from twin.commands.replay.function import replay
    from twin.commands.report.function import report
    from twin.commands.run.function import run
    from twin.commands.shown import open_run
    from twin.commands.stress.function import stress
    from twin.commands.validate.function import validate
    from twin.scenarios.errors import InputError

__all__ = [
    "InputError",
    "advise",
    "compare",
    "fit",
    "forecast",
    "init",
    "load",
    "open_run",
    "optimize",
    "provision",
    "replay",
    "report",
    "run",
    "stress",
    "validate",
]

__version__ = VERSION

# Of the names that are not commands.
_HOMES = {"InputError": "twin.scenarios.errors", "load": "twin.commands.load", "open_run": "twin.commands.shown"}


def __getattr__(name: str) -> object:
    """Imports on first use, so that `twin --help` does not wait for scipy and pandas."""
    if name not in __all__:
        raise AttributeError(f"module 'twin' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, f"twin.commands.{name}.function")), name)


def __dir__() -> list[str]:
    return __all__
