"""Nested JSON and TOML: flattening it, and refusing what is deep enough to exhaust its parser."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from twin.scenarios.limits import Limits

_TOKENS = re.compile(r""""(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#.*|([\[{])|([\]}])""")


def check_nesting(where: object, text: str, limits: Limits) -> None:
    depth, most = 0, limits.most("levels of nesting")
    for token in _TOKENS.finditer(text):
        depth += bool(token[1]) - bool(token[2])
        if depth > most:
            line = text.count("\n", 0, token.start()) + 1
            limits.check(f"{where}: line {line}", "levels of nesting", depth, "check its brackets", at_least=True)


def dotted(
    table: Mapping[str, Any], is_table: Callable[[dict[str, Any]], bool] = lambda _: True, prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    """Each value under its dotted key. An inner table is a value itself unless `is_table` holds for it."""
    for key, value in table.items():
        if isinstance(value, dict) and is_table(value):
            yield from dotted(value, is_table, f"{prefix}{key}.")
        else:
            yield prefix + key, value
