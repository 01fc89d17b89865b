"""Sparing the schema the tables that it has checked before, of which a large catalogue has many thousands."""

from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from twin.scenarios.catalogue.layers import Layers
from twin.scenarios.catalogue.merging import held
from twin.scenarios.schema import Spec
from twin.scenarios.schema.sites import SitePart


def with_checked(layers: Layers, earlier: tuple[Layers, Spec] | None) -> dict[str, Any]:
    """The merged document, with checked objects in place of the tables that are unchanged or repeated.

    Tables are compared as text, since 1, 1.0 and true are equal in Python but not to the schema.
    """
    document = dict(layers.merged)
    if layers.listed is None:
        return document
    if earlier is not None and isinstance(document.get("parts"), dict):
        tables = earlier[0].merged.get("parts", {})
        document["parts"] = {
            name: earlier[1].parts[name] if name in tables and repr(tables[name]) == repr(table) else table
            for name, table in document["parts"].items()
        }
    checked: dict[str, Any] = {}
    for site in layers.listed.layer.get("sites", ()):
        parts = held(document, "sites", site, "parts")
        if isinstance(parts, dict):
            parts = {name: _site_part(table, checked) for name, table in parts.items()}
            document["sites"] = document["sites"] | {site: document["sites"][site] | {"parts": parts}}
    return document


def _site_part(table: Any, checked: dict[str, Any]) -> Any:
    text = repr(table)
    if text not in checked:
        checked[text] = table
        with suppress(ValidationError):  # which is reported under its own key
            checked[text] = SitePart.model_validate(table)
    return checked[text]
