"""The keys that name a catalogue of parts."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from twin.policies.options import Options, check_keys
from twin.scenarios.nesting import dotted
from twin.scenarios.schema.data import Words
from twin.scenarios.schema.parts import Part
from twin.scenarios.tables.settings import Read
from twin.scenarios.values import listed


def _flat(table: object) -> object:
    """A dotted key with no quotes around it comes as tables within tables."""
    return dict(dotted(table)) if isinstance(table, dict) else table


class Catalogue(Options):
    """The table `[catalogue]`."""

    file: str
    """A [parts list](catalogue.md), with a row for each part, or for each part and site or asset type."""
    columns: Annotated[dict[str, str], BeforeValidator(_flat)] = Field(default={})
    """The header that holds a key or a trade word, as in `{ stock = "Qty", "MTBF (h)" = "Rel" }`. An empty one says
    that none does."""
    ignore: Annotated[list[str], BeforeValidator(listed)] = Field(default=[])
    """Headers of columns that are not to be used."""
    only: dict[str, Words] = Field(default={})
    """Keeps the rows with one of these values in a column, as in `{ Status = "active" }`."""
    without: dict[str, Words] = Field(default={})
    """Leaves out the rows with one of these values."""
    read: Read = Read()


def _keys_of_a_part(table: dict[str, Any]) -> dict[str, Any]:
    """Their values are checked in each part that takes them, as they need not make a whole part by themselves."""
    check_keys(table, Part.model_fields)
    return table


Defaults = Annotated[dict[str, Any], AfterValidator(_keys_of_a_part)]
