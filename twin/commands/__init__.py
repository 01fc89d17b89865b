"""The commands. Each has a folder, which holds all that is its own:

    function.py   the Python function, named after the command
    flags.py      `command`, which turns the flags into that function's arguments
    text.py       `blocks(summary)`, for the terminal
    page.py       `page(result)`, for report.html
    sheets.py     `sheets(result)`, for results.xlsx

The modules beside the folders serve them all. No command imports another.
"""

from importlib import import_module
from types import ModuleType
from typing import Literal

# In the order of `twin --help`.
NAMES = (
    "init",
    "run",
    "compare",
    "optimize",
    "provision",
    "stress",
    "validate",
    "replay",
    "advise",
    "fit",
    "forecast",
    "report",
)


def module(command: str, name: Literal["function", "flags", "text", "page", "sheets"]) -> ModuleType:
    """One of a command's modules, imported on first use so that `twin --help` does not wait for scipy and pandas."""
    if command not in NAMES:
        raise KeyError(command)
    return import_module(f"twin.commands.{command}.{name}")
