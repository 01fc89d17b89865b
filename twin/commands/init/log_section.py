"""The settings of one log, as far as its columns and words can be guessed, each with what the guess rests on."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from twin.commands.init import descriptions
from twin.commands.init.toml_lines import comment, key, line, quoted, short, to_do
from twin.scenarios import roles, trade_words
from twin.scenarios.errors import counted, listing
from twin.scenarios.event_column import likely_event_column
from twin.scenarios.logs.check_keys import splitting
from twin.scenarios.logs.fields import Fields
from twin.scenarios.tables.joined_columns import with_clocks_joined
from twin.scenarios.tables.table import Table, is_no_date

_MOST_WORDS = 60  # work types or statuses that are shown one by one
_MEANINGS = {
    "time": "when it happened, or was reported",
    "started": "when the work began",
    "finished": "when it worked again",
    "event": "the type of work",
    "order": "rows of one order are one job",
    "text": "the description",
}

_EVENTS = {  # those that are offered for a word that is not known
    "failed": "",
    "replaced": "planned work that renews the part",
    "suspended": "it had not failed by then",
    "restored": "the end of an outage",
    "inspected": "a check that renews nothing",
    "ignored": "such as cleaning or greasing",
}


class LogSection:
    """Guesses the roles of a table. Its `lines` go under the header `[NAME]`, or `[[NAME]]` for one of several."""

    def __init__(self, table: Table) -> None:
        self._table = with_clocks_joined(table, roles.moment_headers(table), ())
        # Columns Date and Time are joined under the second's header, and are found again by themselves.
        self._time_is_joined = bool(table.find(["date"])) and not self._table.find(["date"])
        table = self._table
        self.layout = roles.layout_of(table, {})
        self.found: dict[str, str] = {}
        for role in roles.HEADERS[self.layout]:
            header = roles.column_of(table, self.layout, role, {})
            if header is not None and header not in self.found.values():
                self.found[role] = header
        if "event" not in self.found and (header := likely_event_column(table, self.layout, self.found)):
            self.found["event"] = header
        if "text" in roles.HEADERS[self.layout] and "text" not in self.found:
            unused = roles.unused_columns(table, self.found)
            if header := next((each for each in unused if descriptions.are_such(table.columns[each])), None):
                self.found["text"] = header

    def lines(self, name: str, is_alone: bool) -> Iterator[str]:
        """Its keys, and then its tables, which are headed with this `name`."""
        if "event" not in self.found and not is_alone:
            yield to_do("event", "", 'it has no type of work: replace this line by event = "failed" or "replaced"')
        yield from self._statuses()
        yield from ("", f"[{name}.columns]", *self._columns())
        if "event" in self.found:
            yield from ("", f"[{name}.events]", *self._events())
        elif is_alone and self.layout != "lives":
            yield from comment("No column gives the type of work, so every row counts as a failure.")
        if "text" in self.found and "part" not in self.found:
            yield ""
            yield from comment(
                "No column names the part, so each asset counts as one. To name parts by their descriptions:"
            )
            yield from (f"# [{name}.parts]", '# pump = ["pump", "impeller"]')
            yield from comment(descriptions.main_words(self._table, self.found))

    def _example(self, header: str) -> str:
        return short(next((cell for cell in self._table.columns[header] if not is_no_date(cell)), ""))

    def _columns(self) -> Iterator[str]:
        found: dict[str, str | list[str]] = dict(self.found)
        fields = Fields(self._table, self.layout, self.found)
        if "asset" in found and (site := splitting(fields, "asset", trade_words.SITES)):
            found["asset"] = [site, self.found["asset"]]
        for role, header in found.items():
            meaning = f"{_MEANINGS[role]}, " if role in _MEANINGS and self.layout != "lives" else ""
            remark = f"{meaning}such as {self._example(self.found[role])}"
            if isinstance(header, list):
                remark = (
                    f"its ids repeat from one {header[0]} to the next. If assets move between them, name only the id"
                )
            is_joined = role == "time" and self._time_is_joined
            yield line(f"{'# ' * is_joined}{role} = {quoted(header)}", remark)
        for role in roles.missing_roles(self.layout, self.found):
            yield to_do(role, "", f'replace this line by {role} = "HEADER"')
        if unused := [
            header for header in roles.unused_columns(self._table, self.found) if header not in found.get("asset", ())
        ]:
            yield from comment(f"Not used: {listing([f'{each} ({self._example(each)})' for each in unused], 30)}.")
            others = [role for role in roles.HEADERS[self.layout] if role not in self.found]
            yield from comment(f"The other roles are {', '.join(others)}.")

    def _statuses(self) -> Iterator[str]:
        if "status" not in self.found:
            return
        header = self.found["status"]
        counts = Counter(self._table.columns[header]).most_common()
        yield ""
        yield from comment(f"The statuses in column {header}:")
        fates = {
            "cancelled": "left out",
            "done": "done",
            "open": "open: a failure counts, and planned work once it has started",
        }
        for status, count in counts[:_MOST_WORDS]:
            fate = fates.get(trade_words.state_of(status) or "", "not known to the twin, so it counts")
            yield line(f"#   {short(quoted(status), 24):<24} {count:>9,}", fate)
        yield from comment(
            f'To choose yourself, add a line such as only.{key(header)} = ["CLOSE"], or likewise without.'
        )

    def _events(self) -> Iterator[str]:
        cells = self._table.columns[self.found["event"]]
        counts = Counter(cells)
        words = defaultdict(list)
        for cell, _ in counts.most_common():
            words[roles.known_event(self.layout, cell)].append(cell)
        first = {cell: index for index, cell in reversed(list(enumerate(cells)))}
        for cell, count in counts.most_common(_MOST_WORDS):
            facts = ", ".join(self._facts(cell, first))
            yield line(f"#   {short(quoted(cell), 24):<24} {count:>9,}", facts)
        if len(counts) > _MOST_WORDS:
            yield f"#   and {counted(len(counts) - _MOST_WORDS, 'rarer word')}"
        events = list(roles.WORDS[self.layout])
        usual = [event for event in _EVENTS if event in events]
        for event in dict.fromkeys([*usual, *events]):
            if words[event] or (words[None] and event in usual):
                yield line(f"{event} = {quoted(words[event])}", _EVENTS.get(event, ""))
        if words[None]:
            yield to_do("words", words[None], "move each into a line above, and then delete this line")

    def _facts(self, word: str, first: Mapping[str, int]) -> Iterator[str]:
        """What helps to tell what a type of work is."""
        table = self._table
        shown = self.found.get("text") or self.found.get("order") or self.found.get("asset")
        yield f"first in row {table.rows[first[word]]}" + (
            f": {short(table.columns[shown][first[word]])}" if shown else ""
        )
        for header in table.find(trade_words.BREAKDOWN):
            flags = [
                flag
                for flag, cell in zip(table.columns[header], table.columns[self.found["event"]], strict=True)
                if cell == word
            ]
            yield f"{sum(map(trade_words.is_yes, flags)):,} marked as a breakdown"
