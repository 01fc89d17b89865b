"""A digital twin for planning a fleet's maintenance and spares. `__all__` is the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from twin.experiments.advise import advise
    from twin.experiments.compare import compare
    from twin.experiments.fit import fit
    from twin.experiments.forecast import forecast
    from twin.experiments.init import init
    from twin.experiments.load import load
    from twin.experiments.optimize import optimize
    from twin.experiments.replay import replay
    from twin.experiments.report import report
    from twin.experiments.run import run
    from twin.experiments.stress import stress
    from twin.results import open_run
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
    "replay",
    "report",
    "run",
    "stress",
]

_HOMES = {"InputError": "twin.scenarios.errors", "open_run": "twin.results"}


def __getattr__(name: str) -> object:
    """Imports on first use, so that `twin --help` does not wait for scipy and pandas."""
    if name not in __all__:
        raise AttributeError(f"module 'twin' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, f"twin.experiments.{name}")), name)


def __dir__() -> list[str]:
    return __all__
