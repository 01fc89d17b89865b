"""What a row's figures imply: the distribution of an MTBF or a shape, and the policy of a min and a max."""

import math
from typing import Any

from twin.scenarios.catalogue.removal import options_of
from twin.scenarios.catalogue.tally import Tally
from twin.scenarios.values import is_finite

_SIZES = {"mean", "scale"}
_AGREEMENT = 0.05  # between an MTBF and the mean of the shape and scale beside it


def life_of(cells: Any, default: Any, has_shapes: bool, name: str, tally: Tally) -> Any:
    """The whole life that a row's cells mean. `has_shapes` is whether the catalogue has a column of them.

    An MTBF alone is an exponential life. The `default` fills a blank shape, or gives the form if it has no size.
    """
    if not isinstance(cells, dict):
        return cells
    life = dict(cells)
    if isinstance(default, dict) and life.get("dist", default.get("dist")) == default.get("dist"):
        is_form = _SIZES.isdisjoint(default) and "of" not in default
        if _SIZES.isdisjoint(life) or (is_form and "shape" not in life):
            life = default | life
        elif "shape" in default and "shape" not in life and (has_shapes or "mean" not in life):
            life = {key: value for key, value in default.items() if key not in _SIZES} | life
        if life.get("dist") == "exponential" and "shape" in cells and "dist" not in cells:
            del life["dist"]
    dist = life.setdefault("dist", "exponential" if life.keys() <= {"mean"} else "weibull")
    shape = life.get("shape")
    if dist in ("weibull", "gamma") and is_finite(life.get("mean")) and is_finite(shape) and shape > 0.01:  # type: ignore[operator]
        mean_of_one = math.gamma(1 + 1 / life["shape"]) if dist == "weibull" else life["shape"]
        scale = life.pop("mean") / mean_of_one
        if abs(life.setdefault("scale", scale) / scale - 1) > _AGREEMENT:
            tally.add("other mean", name)
    return life


def policy_of(key: str, cells: Any, default: Any, name: str, tally: Tally) -> Any:
    """The table under `reorder` or `replacement` that a row's cells mean.

    They change the options of the `default` policy if it has them all, and otherwise choose the policy that does.
    """
    if not isinstance(cells, dict) or "policy" in cells:
        return cells
    default = default if isinstance(default, dict) else {}
    table = dict(cells)
    if "max" in table and table.pop("quantity", None) is not None:
        tally.add("unused quantity", name)
    review = {"review": default["review"]} if "review" in default else {}
    if "min" in table and table["min"] == table.get("max"):
        tally.add("min is max", name)
        del table["min"]
        return review | {"policy": "base-stock", "level": table.pop("max")} | table
    if "policy" in default and table.keys() <= {"review", *options_of(key, default)}:
        return default | table
    implied = {"level": "base-stock", "quantity": "fixed-quantity", "max": "min-max", "min": "min-max", "age": "age"}
    policy = next((policy for option, policy in implied.items() if option in table), None)
    return review | {"policy": policy} | table if policy else table
