"""The stored scenario's settings, in words."""

from collections.abc import Iterator
from typing import Any

from twin.reporting.formats import Block, Summary, table
from twin.scenarios.errors import listing

_SECTIONS = ("fleet", "crew", "inspectors", "windows", "shops", "processes", "history", "demand", "catalogue")


def on_failures(summary: Summary) -> str:
    """What every model takes for granted about failures."""
    but = "But for the effects in the model, parts" if summary.get("effects") else "Parts"
    return f"{but} fail independently of one another, and work makes a part as good as new unless it has a restoration."


def on_costs(summary: Summary) -> str:
    """What the costs are counted in."""
    currency = summary.get("currency") or "the scenario's own currency"
    words = f"Costs are in {currency}, for the whole fleet."
    if rate := summary.get("discount_rate"):
        words += f" Only the present cost is discounted, at {100 * rate:.4g}% a year."
    return words


def simulated(summary: Summary) -> list[str]:
    """What the figures of a run rest on."""
    on_intervals = "The 95% intervals cover chance alone. They take the lives, times and costs below to be true."
    if summary.get("fitted_lives"):
        on_intervals = (
            "Each replication draws the fitted lives anew, from all that the data allow. A 95% interval is that of the "
            "mean over those draws, and says nothing of how far one outcome may lie from it."
        )
    return [on_failures(summary), on_intervals, on_costs(summary)]


def words(value: Any) -> str:
    """A value of a scenario in words, such as "weibull (shape 3, scale 100)"."""
    if isinstance(value, dict):
        kind = next((value[key] for key in ("policy", "dist", "method") if key in value), None)
        rest = ", ".join(
            f"{key.replace('_', ' ')} {words(item)}"
            for key, item in value.items()
            if key not in ("policy", "dist", "method")
        )
        return rest if kind is None else f"{kind} ({rest})" if rest else str(kind)
    if isinstance(value, list):
        return f"[{listing(list(map(words, value[:5])) + value[5:])}]"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,.10g}" if isinstance(value, int | float) else str(value)


def assumptions(scenario: Summary, summary: Summary) -> Iterator[Block]:
    """Tables of what the stored scenario gives, and of what its variants change."""
    rows = [[key.capitalize(), words(scenario[key])] for key in _SECTIONS if scenario.get(key)]
    rows += [[f"Crew {name}", _entries(keys) or "no limits"] for name, keys in scenario.get("crews", {}).items()]
    rows += [[f"Site {name}", _entries(keys) or "a top site"] for name, keys in scenario.get("sites", {}).items()]
    rows += [[f"Asset type {name}", _entries(keys)] for name, keys in scenario.get("asset_types", {}).items() if keys]
    if data := summary.get("data"):
        rows.append(
            [
                "Rows read",
                f"{data['rows']:,}: {data['used']:,} used, {data['merged']:,} merged, {data['set_aside']:,} set aside",
            ]
        )
    if defaults := scenario.get("defaults"):
        rows.append(["Defaults of parts", _entries(defaults)])
    rows += [[name, _entries(part)] for name, part in scenario.get("parts", {}).items() if part]
    if rows:
        yield table("Of", ["As given"], rows, justify="left")
    if summary["command"] in ("compare", "stress", "replay") and (variants := scenario.get("variants")):
        rows = [[name, _entries(keys)] for name, keys in variants.items()]
        yield table("Variant", ["What it changes in base, which is the scenario above"], rows, justify="left")


def _entries(entries: Summary) -> str:
    return "\n".join(f"{key.replace('_', ' ')}: {words(value)}" for key, value in entries.items())
