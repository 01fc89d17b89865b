"""`twin report`: write a result folder's report.html and results.xlsx."""

from twin.commands import workspace
from twin.commands.load import PathLike
from twin.commands.shown import Result, open_run
from twin.scenarios.errors import InputError
from twin.storage.atomic import held_open, is_held


def report(folder: PathLike) -> Result:
    """Write `report.html` and `results.xlsx` afresh, from the result folder alone. Nothing is simulated."""
    result = open_run(folder)
    try:
        workspace.write_report(result)
    except OSError as error:
        if is_held(error):
            raise InputError(held_open(error)) from error
        raise InputError(
            f"{folder}: cannot write the report: {error.strerror or error}; copy the folder elsewhere"
        ) from error
    except (KeyError, ValueError, TypeError) as error:
        raise InputError(f"{folder}: a file in it is damaged ({error!r}); run its scenario.toml again") from error
    return result
