"""What each column of a parts list is for, from its header or from `catalogue.columns`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from twin.policies.options import suggest
from twin.scenarios.catalogue import units
from twin.scenarios.catalogue.units import Unit, unit_in
from twin.scenarios.catalogue.words import (
    ASSET_TYPE,
    BY_SITE,
    BY_TYPE,
    PART,
    PRICE_UNIT,
    ROLES,
    SITE,
    Kind,
    Role,
    meanings_of,
    role_of_key,
    words_of,
)
from twin.scenarios.errors import InputError, listing
from twin.scenarios.schema import Part
from twin.scenarios.tables.selection import header_in
from twin.scenarios.tables.table import Table

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_DOTTED = re.compile(r"[a-z_]+(\.[\w-]+)*")
_PLAIN_KEYS = ("life", "defect", "delay", "obsolete", "ages", "restoration")  # everyday words, so only as written here
_MEASURED = (Kind.TIME, Kind.AGE, Kind.RATE, Kind.FAILURE_RATE)
# After a column's name, these show it to hold something else, as in "Stock value".
_OTHER_FIGURES = frozenset(
    words_of(
        "value cost date status source type class category code group location unit uom sd std variance variability "
        "note notes comment comments remarks description level pattern history basis by"
    )
)
_QUALIFIERS = ("avg", "average", "predicted", "expected", "estimated", "est", "typical")
_LONGEST = max(map(len, ROLES))


@dataclass(frozen=True)
class Column:
    """A column that is used. One such as "Stock north" or "QPA tug" has that site or asset type as its `scope`."""

    header: str
    role: Role
    unit: Unit = Unit()  # noqa: RUF009 (it is frozen)
    scope: str = ""
    is_stated: bool = False  # whether `catalogue.columns` gives its unit

    @property
    def key(self) -> tuple[str, ...]:
        """The path of the part's key that it fills."""
        return self.role.key


@dataclass(frozen=True)
class Unclear:
    """A header that starts with a known name, and goes on with words that are no unit, site or asset type of it."""

    header: str
    role: Role
    rest: str
    is_bracketed: bool


@dataclass(frozen=True)
class Scopes:
    """The sites and asset types that the scenario declares."""

    sites: tuple[str, ...] = ()
    asset_types: tuple[str, ...] = ()

    def of(self, key: tuple[str, ...]) -> tuple[str, ...]:
        """Those by which this key may be given."""
        if key[0] in BY_TYPE:
            return self.asset_types
        return self.sites if key[0] in (*BY_SITE, "reorder") else ()


def read_header(header: str, scopes: Scopes) -> Column | Unclear | None:
    """Read a header as a name, and then perhaps a site or an asset type, and a unit. None if no name is known."""
    bare = _BRACKETS.sub(" ", header).strip()
    bracketed = _bracketed(header)
    words = words_of(bare)
    if words[:1] in [(word,) for word in _QUALIFIERS]:
        words = words[1:]
    if words[:1] in [(word,) for word in (*units.PER_A_TIME, "%")]:
        words = (*words[1:], words[0])
    if words == PRICE_UNIT or (meanings_of(header) and not bracketed and bare not in _PLAIN_KEYS):
        return None
    readings = list(_names_in(words, scopes))
    is_dotted = "." in bare and _DOTTED.fullmatch(bare) and bare.partition(".")[0] in Part.model_fields
    if (is_dotted and bare.partition(".")[0] not in BY_SITE) or bare in _PLAIN_KEYS:
        key = tuple(bare.split("."))
        readings = [each for each in readings if len(each[0].key) == len(key)]
        stem, _, ending = key[-1].rpartition("_")
        if role_of_key((*key[:-1], stem)).kind in _MEASURED:  # as in inspection.every_days
            readings.append((role_of_key((*key[:-1], stem)), (ending,)))
        readings.append((role_of_key(key), ()))
    for role, rest in readings:
        after = rest if rest == bracketed else (*rest, *bracketed)  # as in "Scrap % (%)", with a row of units
        if column := _with_scope_and_unit(header, role, after, scopes):
            return column
    if not readings:
        return None
    role, rest = readings[0]
    return Unclear(header, role, " ".join((*rest, *bracketed)), is_bracketed=not rest)


def _bracketed(header: str) -> tuple[str, ...]:
    """The words in brackets. A row of units may repeat those of the header."""
    return words_of(" ".join(dict.fromkeys(_BRACKETS.findall(header.casefold()))))


def _names_in(words: tuple[str, ...], scopes: Scopes) -> Iterator[tuple[Role, tuple[str, ...]]]:
    """Each known name that the words start with, the longest first, with the words that are left."""
    for length in range(min(len(words), _LONGEST), 0, -1):
        if role := ROLES.get(words[:length]):
            yield role, words[length:]
    for start in range(1, min(len(words), 6)):  # as in "North stock"
        role = ROLES.get(words[start:])
        if role and words[:start] in map(words_of, scopes.of(role.key)):
            yield role, words[:start]


def _with_scope_and_unit(header: str, role: Role, rest: tuple[str, ...], scopes: Scopes) -> Column | None:
    for scope in (*scopes.of(role.key), ""):
        name = words_of(scope)
        for start in range(len(rest) - len(name) + 1) if name else [0]:
            if rest[start : start + len(name)] != name or (scope and not name):
                continue
            before = (
                rest[: start - 1] if name and rest[start - 1 : start] in [("at",), ("on",), ("per",)] else rest[:start]
            )
            if unit := unit_in((*before, *rest[start + len(name) :]), role.kind):
                return Column(header, role, unit, scope)
    return None


def columns_of(table: Table, mapped: Mapping[str, str], ignored: Sequence[str], scopes: Scopes) -> list[Column]:
    """The columns that are used: those that the user has `mapped`, and then those whose headers are known."""
    given = [_mapped(table, name, header, scopes) for name, header in mapped.items()]
    taken = {column.header for column in given} | {header_in(table, header, "`ignore`") for header in ignored}
    filled = {(column.key, column.scope) for column in given}
    read = [read_header(header, scopes) for header in table.columns if header not in taken]
    known = [each for each in read if isinstance(each, Column) and (each.key, each.scope) not in filled]
    if not any(column.key == ("life", "shape") for column in (*given, *known)):
        known = [column for column in known if column.header != "ETA"]  # which is then the date of a delivery
    columns = _one_for_each_key(table, [column for column in given if column.header] + known)
    filled |= {(column.key, column.scope) for column in columns}
    for each in read:
        if isinstance(each, Unclear) and (each.role.key, "") not in filled and must_be_settled(each):
            leave = f'or to leave it out, set catalogue.ignore = ["{each.header}"]'
            raise InputError(f"{table.path}: column {each.header!r}: {_problem(each, scopes)}; {leave}")
    if not any(column.key == PART for column in columns):
        has = listing([repr(header) for header in table.columns], 8)
        raise InputError(
            f'{table.path}: no column names the part, among {has}; head one "Part", '
            'or set catalogue.columns.part = "HEADER"'
        )
    _check_currencies(table, columns)
    return columns


def must_be_settled(header: Unclear) -> bool:
    """Whether to pass over the column could lose a figure for the sake of its unit, its site or its asset type."""
    if header.role.kind is Kind.NAME:
        return False
    if header.is_bracketed:
        return True
    has_scope = header.role.key[0] in (*BY_SITE, *BY_TYPE)
    has_unit = header.role.kind in (*_MEASURED, Kind.MONEY, Kind.SHARE)
    return (has_scope or has_unit) and _OTHER_FIGURES.isdisjoint(header.rest.split())


def _problem(header: Unclear, scopes: Scopes) -> str:
    role = header.role
    key = ".".join(role.key)
    if role.kind is Kind.COUNT and role.key[0] in (*BY_SITE, *BY_TYPE, "reorder"):
        noun, section = ("an asset type", "asset_types") if role.key[0] in BY_TYPE else ("a site", "sites")
        known = scopes.of(role.key)
        fix = suggest(header.rest, known) if known else f"declare it under [{section}]"
        return f"{header.rest!r} is neither {noun} nor a unit of {key}; {fix}"
    return f"unknown unit {header.rest!r} for {key}; give it in {units.examples(role.kind)}"


def _mapped(table: Table, name: str, header: str, scopes: Scopes) -> Column:
    """The user's name is read as if it were the header. If it has no unit, that of the header holds."""
    column = read_header(name, scopes)
    if isinstance(column, Unclear):
        raise InputError(f"{table.path}: catalogue.columns has {name!r}: {_problem(column, scopes)}")
    if column is None:
        near = suggest(name, ["_".join(words) for words in ROLES])
        fix = near if near.startswith("did") else "use one such as part, mtbf, price, stock or costs.unit"
        raise InputError(f"{table.path}: catalogue.columns has {name!r}, which is no key or word of a part; {fix}")
    if not header:
        return replace(column, header="")
    header = header_in(table, header, f"catalogue.columns.{name}")
    if column.unit != Unit() or column.role.kind is Kind.NAME:
        return replace(column, header=header, is_stated=True)
    return replace(column, header=header, unit=_own_unit(table, header, name, column))


def _own_unit(table: Table, header: str, name: str, column: Column) -> Unit:
    kind = column.role.kind
    bracketed = _bracketed(header)
    words = words_of(header)
    endings = [bracketed] if bracketed else [*(words[start:] for start in range(len(words))), words[:1]]
    unit = next(filter(None, (unit_in(each, kind) for each in endings)), None)
    if unit is None and bracketed and kind in (*_MEASURED, Kind.MONEY, Kind.SHARE):
        raise InputError(
            f"{table.path}: column {header!r}: unknown unit {' '.join(bracketed)!r}; "
            f'give it in {units.examples(kind)}, and say which in catalogue.columns: "{name} (UNIT)" = "{header}"'
        )
    return unit or Unit()


def _one_for_each_key(table: Table, columns: Sequence[Column]) -> list[Column]:
    """Of several columns that name the part, the site or the type, the likeliest is taken. Other pairs are refused."""
    order = {words: place for place, words in enumerate(ROLES)}
    chosen: dict[tuple[tuple[str, ...], str], Column] = {}
    for column in columns:
        first = chosen.setdefault((column.key, column.scope), column)
        if first is column:
            continue
        if column.key not in (PART, SITE, ASSET_TYPE):
            raise InputError(
                f"{table.path}: the columns {first.header!r} and {column.header!r} both give {'.'.join(column.key)}; "
                f'leave one out, as with catalogue.ignore = ["{column.header}"]'
            )
        chosen[column.key, ""] = min(first, column, key=lambda each: order.get(words_of(each.header), len(order)))
    return list(chosen.values())


def _check_currencies(table: Table, columns: Sequence[Column]) -> None:
    priced = [column for column in columns if column.unit.currency]
    for column in priced:
        if column.unit.currency != priced[0].unit.currency:
            raise InputError(
                f"{table.path}: the columns {priced[0].header!r} and {column.header!r} differ in their currency; "
                "convert them to one"
            )
