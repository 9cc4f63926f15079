"""Lists of phrases to boost."""

from __future__ import annotations

import math
import re

from ..base.errors import bad_file, excerpt
from ..base.reading import PathLike, typed_lines

DEFAULT_FACTOR = 10.0

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_FACTOR = re.compile(rf'(?<![\s,;])(\s*[,;]\s*|\s+)("?)({_NUMBER})\2$')
_QUOTED = re.compile(r'"[^"]*"')


def read_phrases(path: PathLike, encoding: str | None = None) -> dict[str, float]:
    """Read one phrase a line. A number at the end of the line is its factor.

    The file may be a spreadsheet's export, with quotes, and commas, semicolons or tabs.
    """
    phrases, separators, without_factor = {}, set[str](), []
    for number, line in typed_lines(path, encoding):
        if line == "\\data\\":
            cause = "expected phrases, found an ARPA language model"
            raise bad_file(path, cause, "Are the arguments swapped?", line=number)
        line = line.removesuffix('""').strip(",;\t ")  # Empty cells.
        if not line or line == "sep=":
            continue
        phrase, factor = line, DEFAULT_FACTOR
        if found := _FACTOR.search(line):
            phrase, factor = line[: found.start()], float(found[3].replace(",", "."))
            separators |= set(found[1]) & set(",;\t")
        else:
            without_factor.append((number, line))
        if not 0 < factor < math.inf:
            cause = f"the factor in {excerpt(line)} is not a positive number"
            raise bad_file(path, cause, "Use one below 1 to make a phrase rarer", line=number)
        phrases[phrase.strip('"')] = factor
    for number, line in without_factor:
        if separators & set(_QUOTED.sub("", line)):
            cause = f"expected a number in the last column of {excerpt(line)}"
            raise bad_file(path, cause, "Correct the line, or delete a heading", line=number)
    if not phrases:
        raise bad_file(path, "the list of phrases is empty", "Give one phrase a line")
    return phrases
