"""Writing a commented scenario for a user's own files, and trying it on them."""

import os
import tomllib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from twin.commands.init.exports import Exports, sorted_out
from twin.commands.init.log_section import LogSection
from twin.commands.init.parts_section import BESIDE_STAND_INS, PartsSection
from twin.commands.init.toml_lines import comment, key, line, quoted, to_do
from twin.policies.options import TODO
from twin.scenarios.demand.table import read_demand
from twin.scenarios.errors import CHECK, InputError, counted
from twin.scenarios.limits import Limits
from twin.scenarios.loading import from_document
from twin.scenarios.model.sources import read_sources
from twin.scenarios.tables.reader import joined
from twin.scenarios.tables.settings import Read


def scenario_for(files: Sequence[Path], scenario: Path, read: Read, limits: Limits) -> str:
    """The text of the file `scenario`. What cannot be settled, or stops the files being read, is a marked line."""
    exports = sorted_out(files, read, limits)
    body = list(_sections(exports, scenario.parent, read))
    # A parts list's marked lines stand beside figures that serve for a trial, unless the list lacks a whole column.
    has_stand_ins = exports.parts is not None
    del exports  # the trial reads the files again
    head = comment(
        f"Written from your files. Check each guess. A line that starts with {TODO} stops the run until it is settled."
    )
    marked = [each for each in body if each.startswith(TODO)]
    if all(has_stand_ins and each.startswith(BESIDE_STAND_INS) for each in marked):
        head += _trial(body, scenario, limits)
    return "\n".join([*head, *body, ""])


def _trial(body: list[str], file: Path, limits: Limits) -> list[str]:
    """Read the files as a command would. What that shows goes at the top, and a span of dates into the `body`."""
    file.parent.mkdir(parents=True, exist_ok=True)  # the paths lead out of it
    try:
        document = tomllib.loads("\n".join(each for each in body if not each.startswith(TODO)))
        scenario = from_document({"name": file.stem} | document, file.name, file.parent, {}, limits, {})
        sources = read_sources(scenario)
        if scenario.spec.demand is not None:
            read_demand(scenario, sources.notes)
    except InputError as error:
        return ["", *comment(str(error)), to_do("read", "", "do as the comment above says, and then delete this line")]
    if sources.log is not None and sources.watched is not None:
        axis = sources.log.axis
        values = {
            "since": axis.label(0),
            "until": axis.label(axis.until - axis.since),
            "assets": len(sources.watched.type_of),
        }
        for name, value in values.items():
            index = next(index for index, each in enumerate(body) if each.startswith(f"# {name} = "))
            body[index] = line(f"# {name} = {value}", body[index].rpartition("  # ")[2])
    return [each for note in sources.notes if note.startswith(CHECK) for each in ("#", *comment(note))]


def _sections(exports: Exports, folder: Path, read: Read) -> Iterator[str]:
    def path(file: Path) -> str:
        """From the scenario's folder, if the two are near enough to be moved together."""
        file = file.resolve()
        is_near = file.is_relative_to(folder.resolve().parent)
        return quoted((Path(os.path.relpath(file, folder.resolve())) if is_near else file).as_posix())

    settings = [
        f"read.{name} = {quoted(value) if not isinstance(value, int) else value}"
        for name, value in read.model_dump(exclude_none=True).items()
    ]
    sections = [LogSection(table) for _, table in exports.logs]
    has_fleet = exports.roster is not None or any(each.layout != "lives" for each in sections)
    parts = PartsSection(exports.parts[1], has_fleet, has_lives=bool(sections)) if exports.parts else None
    if parts:
        yield from ("", *parts.top(_is_dated(exports, sections) if sections else None))
    if ((exports.roster or parts) and not sections) or any(each.layout == "lives" for each in sections):
        yield from [""] * (parts is None)
        yield line("horizon = 3650", f"how long twin run simulates{'' if parts else ', in the unit of your ages'}")
    if exports.roster:
        file, table = exports.roster
        yield from ("", "[fleet]", line(f"roster = {path(file)}", counted(len(table.rows), "asset")), *settings)
    if parts:
        yield from ("", "[fleet]") * (exports.roster is None)
        yield from parts.fleet(has_usage=bool(exports.roster and exports.roster[1].find(["usage"])))
    if exports.demand:
        file, table = exports.demand
        yield from ("", "[demand]", line(f"file = {path(file)}", counted(len(table.rows), "row")), *settings)
        yield line("# lead_time = 1", "in periods, unless the table has a column of them")
        yield line("# service = 0.95", "the chance that a reorder point covers the lead time's demand")
    if sections:
        yield from _history(exports, sections, settings, path)
    if has_fleet or parts or sections:
        yield from _crew()
    if parts and exports.parts:
        yield from parts.tables(path(exports.parts[0]), settings)
    elif exports.roster and not sections:
        yield from ("", "[parts.pump]")
        yield to_do("life", "", 'name the part above, and give life = { dist = "weibull", shape = 2, scale = 500 }')
    elif sections:
        named = sections[0].found.get("part")
        part = exports.logs[0][1].columns[named][0] if named else "unit"
        yield ""
        yield from comment("To try a policy, add a table for the part. Its life, and any costs, come from the file.")
        yield from (f"# [parts.{key(part)}]", '# replacement = { policy = "age", age = 300 }')


def _crew() -> Iterator[str]:
    yield from ("", "[crew]")
    yield line("pause = true", "with shifts, a job stops when its shift ends and goes on in the next")
    yield from comment("Shifts need dates: those of a log, or else start = YYYY-MM-DD at the top of this file.")
    yield '# shifts = [{ weekdays = ["mon", "tue", "wed", "thu", "fri"], hours = [8, 16] }]'


def _is_dated(exports: Exports, sections: Sequence[LogSection]) -> bool:
    """Whether the log's times are dates, and so need no unit."""
    table = exports.logs[0][1]
    headers = [header for role, header in sections[0].found.items() if role in ("time", "started", "installed")]
    return any(map(table.has_dates, headers))


def _history(
    exports: Exports, sections: Sequence[LogSection], settings: Sequence[str], path: Callable[[Path], str]
) -> Iterator[str]:
    """Files with the same headers share their settings."""
    tables = [table for _, table in exports.logs]
    are_alike = len({tuple(table.columns) for table in tables}) == 1
    yield from ("", "[history]")
    if are_alike:
        files = [path(file) for file, _ in exports.logs]
        rows = counted(sum(len(table.rows) for table in tables), "row")
        yield line(
            f"file = {files[0] if len(files) == 1 else '[' + ', '.join(files) + ']'}",
            f"{rows}, read as {sections[0].layout}",
        )
    yield from settings
    if exports.lookups:
        lookups = ", ".join(f"{{ file = {path(file)}, on = {quoted(on)} }}" for file, on in exports.lookups.items())
        yield f"lookups = [{lookups}]"
    if sections[0].layout != "lives":
        yield from comment("Time without a failure is evidence too, so give these three if you know them.")
        yield line("# since = YYYY-MM-DD", "from when every job was recorded. Default: the first row")
        yield line("# until = YYYY-MM-DD", "and until when. Default: the last row")
        yield line("# assets = N", "with those that had no job. Default: those in the rows")
    if are_alike:
        whole = sections[0] if len(tables) == 1 else LogSection(joined(tables, tables[0].reading))
        yield from whole.lines("history", is_alone=True)
        return
    for (file, table), section in zip(exports.logs, sections, strict=True):
        yield from ("", "[[history.file]]")
        yield line(f"file = {path(file)}", f"{counted(len(table.rows), 'row')}, read as {section.layout}")
        yield from section.lines("history.file", is_alone=False)
