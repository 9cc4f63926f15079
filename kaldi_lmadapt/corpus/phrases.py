"""Lists of phrases to boost."""

from __future__ import annotations

import math
import re

from ..base.errors import bad_file, excerpt
from ..base.reading import PathLike, typed_lines

DEFAULT_FACTOR = 10.0

_FACTOR = re.compile(r"(.*?\S)(?:\s*[,;]\s*|\s+)([-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?)")


def read_phrases(path: PathLike, encoding: str | None = None) -> dict[str, float]:
    """Read one phrase a line. A number at the end of the line is its factor."""
    phrases = {}
    for number, line in typed_lines(path, encoding):
        found = _FACTOR.fullmatch(line)
        phrase, factor = (
            (found[1], float(found[2].replace(",", "."))) if found else (line, DEFAULT_FACTOR)
        )
        if line == "\\data\\":
            cause = "expected phrases, found an ARPA language model"
            raise bad_file(path, cause, "Are the arguments swapped?", line=number)
        if not 0 < factor < math.inf:
            cause = f"the factor in {excerpt(line)} is not a positive number"
            raise bad_file(path, cause, "Use one below 1 to make a phrase rarer", line=number)
        phrases[phrase.strip('"')] = factor
    if not phrases:
        raise bad_file(path, "the list of phrases is empty", "Give one phrase a line")
    return phrases
