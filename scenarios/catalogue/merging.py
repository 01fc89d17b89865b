"""Laying one table of a part over another."""

from typing import Any

_NAMING = ("dist", "policy", "method", "estimator")  # a table with one of these stands for one thing, whole
_LIFE_KEYS = ("life", "defect", "delay", "modes", "groups")
# Keys that say the same thing in another form, and so give way to this one.
_DISPLACED = {
    "life": ("defect", "delay", "modes"),
    "defect": ("life", "modes"),
    "delay": ("life", "modes"),
    "modes": ("life", "defect", "delay"),
}
_BY_NAME = ("modes", "groups", "covariates", "parts", "stock", "on_order", "in_repair", "outside_demand")


def over(lower: Any, higher: Any, key: str = "") -> Any:
    """The value under `key` once `higher` is laid over `lower`. Neither is changed, but the result shares tables.

    A `false` stays in the result, for `without_false` to remove when all layers are laid.
    """
    if higher is False or lower is False or lower is None:
        return higher
    lower, higher = _in_full(lower, higher, key)
    if not (isinstance(lower, dict) and isinstance(higher, dict)) or _replaces(lower, higher, key):
        return higher
    merged = dict(lower) if key in _BY_NAME else _without_other_forms(lower, higher)
    for name, value in higher.items():
        merged[name] = over(merged.get(name), value, "fitted" if key == "parts" else name)
    return merged


def _in_full(lower: Any, higher: Any, key: str) -> tuple[Any, Any]:
    """Write out the short forms, where they meet a table of the long form."""
    if key in ("swap_time", "crew") and _is_by_reason(higher) and not _is_by_reason(lower):
        return {"planned": lower, "failure": lower}, higher
    short_for = {"restoration": "failure", "fitted": "per_asset"}.get(key)
    if short_for is None:
        return lower, higher
    lower, higher = (each if isinstance(each, dict) else {short_for: each} for each in (lower, higher))
    return lower, higher


def _is_by_reason(table: Any) -> bool:
    return isinstance(table, dict) and table.keys() <= {"planned", "failure"}


def _replaces(lower: dict[str, Any], higher: dict[str, Any], key: str) -> bool:
    if key == "learning":  # whose `dist` is a setting like any other
        return isinstance(higher.get("estimator"), str)
    if key == "prior" and "dist" in lower and any(name in higher for name in _LIFE_KEYS):
        return True
    return any(isinstance(higher.get(name), str) for name in _NAMING)


def _without_other_forms(lower: dict[str, Any], higher: dict[str, Any]) -> dict[str, Any]:
    gone = {other for name, others in _DISPLACED.items() if higher.get(name, False) is not False for other in others}
    if isinstance(higher.get("effects"), dict) and higher["effects"].get("ageing"):
        gone.add("restoration")
    kept = {name: value for name, value in lower.items() if name not in gone}
    if higher.get("restoration", False) is not False and isinstance(kept.get("effects"), dict):
        kept["effects"] = {name: value for name, value in kept["effects"].items() if name != "ageing"}
    return kept


def held(table: Any, *path: str) -> Any:
    """The value under this path of keys, or None."""
    for name in path:
        table = table.get(name) if isinstance(table, dict) else None
    return table
