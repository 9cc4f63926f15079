"""Lists of phrases to boost."""

from __future__ import annotations

import math
import re

from kaldi_lmadapt.base.errors import bad_file, excerpt
from kaldi_lmadapt.base.files.column_lists import NUMBER, Columns, is_comment, read_rows
from kaldi_lmadapt.base.files.reading import PathLike

DEFAULT_FACTOR = 10.0

_COLUMNS = Columns("phrase|word|term|text|name|hotword|keyword", "factor|weight|boost")
_FACTOR = re.compile(rf'(?<![\s,;])(\s*[,;]\s*|\s+)("?)({NUMBER})\2$')
_NUMBER_FIRST = re.compile(rf"(^|[,;\t]) ?{NUMBER}(\t|;|,(?!\d))")
_QUOTED = re.compile(r'"[^"]*"')
_REMEDY = "Give a phrase and then a number, or head the columns 'phrase' and 'factor'"


def read_phrases(path: PathLike, encoding: str | None = None) -> dict[str, float]:
    """Read one phrase a line. A second column, or a number at the end, is its factor."""
    phrases, separators, without_factor = {}, set[str](), []
    for number, (phrase, *cells) in read_rows(path, _COLUMNS, encoding):
        if phrase == "\\data\\":
            cause = "expected phrases, found an ARPA language model"
            raise bad_file(path, cause, "Are the arguments swapped?", line=number)
        if is_comment(phrase):
            continue
        value = " ".join(cells).strip()
        if not cells:
            phrase = phrase.strip(",;\t ")
            if found := _FACTOR.search(phrase):
                phrase, value = phrase[: found.start()], found[3]
                separators |= set(found[1]) & set(",;\t")
            else:
                without_factor.append((number, phrase))
            if _NUMBER_FIRST.search(_QUOTED.sub("", phrase)):
                cause = f"{excerpt(phrase)} has a number that is not in the last column"
                raise bad_file(path, cause, _REMEDY, line=number)
        if phrase := phrase.strip('"'):
            phrases[phrase] = _factor(value, path, number)
    for number, line in without_factor:
        if separators & set(_QUOTED.sub("", line)):
            cause = f"expected a number in the last column of {excerpt(line)}"
            raise bad_file(path, cause, _REMEDY, line=number)
    if not phrases:
        raise bad_file(path, "the list of phrases is empty", "Give one phrase a line")
    return phrases


def _factor(value: str, path: PathLike, number: int) -> float:
    if not value:
        return DEFAULT_FACTOR
    if not re.fullmatch(NUMBER, value):
        raise bad_file(path, f"the factor {excerpt(value)} is not a number", _REMEDY, line=number)
    if not 0 < (factor := float(value.replace(",", "."))) < math.inf:
        cause = f"the factor {excerpt(value)} is not a positive number"
        raise bad_file(path, cause, "Use one below 1 to make a phrase rarer", line=number)
    return factor
