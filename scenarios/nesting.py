"""Refusing JSON or TOML that is nested deeply enough to exhaust its parser."""

import re

from twin.scenarios.limits import Limits

_TOKENS = re.compile(r""""(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#.*|([\[{])|([\]}])""")


def check_nesting(where: object, text: str, limits: Limits) -> None:
    depth, most = 0, limits.most("levels of nesting")
    for token in _TOKENS.finditer(text):
        depth += bool(token[1]) - bool(token[2])
        if depth > most:
            line = text.count("\n", 0, token.start()) + 1
            limits.check(f"{where}: line {line}", "levels of nesting", depth, "check its brackets", at_least=True)
