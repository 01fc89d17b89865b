"""The workbook of `twin fit`."""

from twin.commands.fit.effects_text import modelled
from twin.reporting import sheets as shared
from twin.reporting.answers import unit_of
from twin.reporting.formats import Summary, plural
from twin.reporting.workbook import Cell, Sheet
from twin.results import Result

_FIGURES = ("shape", "scale", "b10", "mean_life")


def sheets(result: Result) -> list[Sheet]:
    """A row for each part type, or for each of its groups, with the life that a run would use."""
    summary = result.summary
    rows = []
    for name, whole in sorted(summary["parts"].items(), key=lambda item: -item[1]["failures"]):
        part = modelled(whole)
        misfits = " ".join(misfit["message"] for misfit in part.get("misfits", ())) or None
        for group, fit in part.get("groups", {None: part.get("adjusted", part)}).items():
            best = fit["replacement"] or {}
            figures = [cell for key in _FIGURES for cell in (fit[key], *_limits(fit, key))]
            age = best.get("age") or ("run to failure" if best else None)
            counts = [fit["failures"], fit["suspensions"], fit["dist"]]
            rows.append(
                [name, group, *counts, *figures, age, shared.share(best.get("saving")), fit["problem"] or misfits]
            )
    unit = plural(unit_of(summary))
    names = ["Shape", f"Scale ({unit})", f"B10 life ({unit})", f"Mean life ({unit})"]
    headers = ["Failures", "Suspensions", "Distribution", *(each for name in names for each in (name, *shared.LIMITS))]
    return [Sheet("Lives", ["Part", "Group", *headers, f"Best age ({unit})", "Saving", "Caution"], rows)]


def _limits(fit: Summary, key: str) -> list[Cell]:
    return shared.ends("", (fit["intervals"] or {}).get(key), ("low", "high"))
