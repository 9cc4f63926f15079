"""Tables with a column of text, with or without a heading: CSV, TSV, and LJSpeech's ``id|text``."""

from __future__ import annotations

import logging
import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from kaldi_lmadapt.base.errors import bad_file, excerpt
from kaldi_lmadapt.base.files.characters import BLANKS
from kaldi_lmadapt.base.files.column_lists import NOT_A_ROW, is_comment
from kaldi_lmadapt.base.files.reading import lines_of
from kaldi_lmadapt.corpus.read.source import (
    NEARLY_ALL,
    Source,
    Utterance,
    named_utterance,
    share_of,
)

from .manifests import TEXT_KEYS
from .utterance_ids import IdConfidence, id_confidence

log = logging.getLogger(__name__)

_SEPARATORS = "\t|,;"
_RARE_IN_PROSE = "\t|"
# Headings, each in order of preference.
_TEXT_HEADINGS = (
    *(*TEXT_KEYS, "utterance", "phrase", "query", r"\w+_(text|transcript(ion)?)"),
    "text[eo]|testo|tekst|teksti|metin|текст|κείμενο|النص|文本|テキスト|텍스트|transkript(ion)?",
    "message|nachricht|inhalt|mensaje|mensagem|messaggio|сообщение",
)
_ID_HEADINGS = ("id", r"utt\w*", "key", "path", r"(wav|audio)?_?(file\w*|path)?", r"(seg\w*)_id")
TITLE_LINES = 10  # So many may stand above the heading.
_LONGEST_CELL_LINES = 1000  # A quote that is open for longer was never meant to open a cell.
_RULE = re.compile(r"[-:|+= \t]+")  # Under the heading of a Markdown table.
_GROUPED_DIGITS = re.compile(r"\d{1,3},\d{3}\b(?![.,])")
_WORD = re.compile(r"[^\W\d_]{2,}")
_CANDIDATE_SHARE = 0.5  # A column with this share of the largest vocabulary may be the text too.
_SAME_TEXT_SHARE = 0.5  # Columns that share so many words are two spellings of one text.

_REMEDY = "Head the columns 'id' and 'text', or if this is no table, give --text-format plain"


class _Layout(NamedTuple):
    """`text` lists the columns that may hold the text; the first that is filled counts."""

    separator: str
    width: int
    text: list[int]
    key: int | None
    heading: list[str] | None = None


def is_table(source: Source) -> bool:
    return bool(_header_layout(source) or _headerless_columns(source))


def has_heading(source: Source) -> bool:
    return _header_layout(source) is not None


def read_table(source: Source) -> Iterator[Utterance]:
    layout = _header_layout(source) or _headerless_layout(source)
    started = False  # What comes before is a title.
    for place, (number, cells) in enumerate(_rows(source, layout), 1):
        if cells == layout.heading:  # It may come again, where files were joined.
            started = True
            continue
        fits = len(cells) > min(layout.text)
        started = started or (fits and not layout.heading and all(cells[:1]))
        if not started:
            log.info("%s:%d: taken for a title", source.path, number)
            continue
        key = cells[layout.key] if layout.key is not None and layout.key < len(cells) else ""
        name = "_".join(key.split())
        too_wide = any(cells[layout.width :])
        if too_wide or (not fits and " " in cells[-1] and layout.key == len(cells) - 1):
            row = excerpt(layout.separator.join(cells))
            cause = f"expected a row of {layout.width} cells, as elsewhere, found {row}"
            raise bad_file(source.path, cause, "Correct the row, or quote its text", line=number)
        text = next((cells[at] for at in layout.text if at < len(cells) and cells[at]), "")
        yield named_utterance(name, text) if name else Utterance(str(place), "", text)


def _rows(source: Source, layout: _Layout) -> Iterator[tuple[int, list[str]]]:
    """The line number and the cells of each row that is not empty."""
    lines = enumerate(lines_of(source.blocks), 1)
    separator = layout.separator
    # Text in the last column may hold the separator without being quoted.
    most = layout.width if layout.text[0] == layout.width - 1 else None
    for number, line in lines:
        if _is_decoration(line, separator):
            continue
        # Common Voice and LJSpeech quote no cells, and their sentences may open a quotation.
        is_whole = separator in _RARE_IN_PROSE and line.count(separator) >= layout.width - 1
        joined = 0
        while not is_whole and _ends_inside_quotes(line, separator):
            more, joined = next(lines, None), joined + 1
            if more is None or joined > _LONGEST_CELL_LINES:
                cause = f"the quote in {excerpt(line)} is not closed"
                raise bad_file(source.path, cause, "Close it, or double it", line=number)
            line = f"{line} {more[1]}"
        if any(cells := _cells(line, separator, most)):
            yield number, cells


def _is_decoration(line: str, separator: str) -> bool:
    line = line.strip(BLANKS)
    is_hint = NOT_A_ROW.fullmatch(line.strip('"').rstrip(separator) or line)
    return bool(is_hint or _RULE.fullmatch(line) or (is_comment(line) and separator not in line))


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    """Unlike the csv module, it keeps a quote that encloses no cell, and has no size limit."""
    mark = re.escape(separator)
    return re.compile(rf' *"(?P<quoted>[^"]*(?:""[^"]*)*)" *(?={mark}|$)|[^{mark}]*')


def _cell_matches(line: str, separator: str) -> Iterator[re.Match[str]]:
    at = 0
    while at <= len(line) and (found := _cell_pattern(separator).match(line, at)):
        yield found
        at = found.end() + 1


def _cells(line: str, separator: str, most: int | None = None) -> list[str]:
    """Split a row. With `most`, the last of that many cells takes the rest."""
    cells = [
        found[0] if found["quoted"] is None else found["quoted"].replace('""', '"')
        for found in _cell_matches(line, separator)
    ]
    while cells and not cells[-1].strip(BLANKS):
        cells.pop()
    if most and len(cells) > most:
        cells[most - 1 :] = [separator.join(cells[most - 1 :])]
    return [cell.strip(BLANKS) for cell in cells]


def _ends_inside_quotes(line: str, separator: str) -> bool:
    starts = (found.start() for found in _cell_matches(line, separator) if found["quoted"] is None)
    return '"' in line and any(re.fullmatch(r' *"[^"]*(""[^"]*)*', line[at:]) for at in starts)


def _is_named_table(source: Source) -> bool:
    return source.name.endswith((".csv", ".tsv"))


def _header_layout(source: Source) -> _Layout | None:
    for at, line in enumerate(source.indented_sample[:TITLE_LINES]):
        for separator in sorted(_SEPARATORS, key=lambda each: (each not in line, each != ",")):
            heading = _cells(line, separator)
            text, key = headed_columns(heading)
            if text is None:
                continue
            if len(heading) == 1:
                is_header = _is_named_table(source) and at == 0
            else:  # Prose may say "a call, text, or letter".
                below = [separator in row for row in source.indented_sample[at + 1 :]]
                tight = separator in _RARE_IN_PROSE or f"{separator} " not in line
                is_header = key is not None or _is_named_table(source) or (tight and any(below))
            if is_header:
                return _Layout(separator, len(heading), [text], key, heading)
    return None


def headed_columns(heading: list[str]) -> tuple[int | None, int | None]:
    """The places of the text and of the id, going by a row of headings."""
    names = [re.sub(r"[\s-]+", "_", cell.lstrip("# ").lower()) for cell in heading]
    if (text := _column(names, _TEXT_HEADINGS)) is None:
        return None, None
    return text, _column([*names[:text], "", *names[text + 1 :]], _ID_HEADINGS)


def _column(names: list[str], wanted: tuple[str, ...]) -> int | None:
    for pattern in wanted:
        for at, name in enumerate(names):
            if name and re.fullmatch(f"({pattern})s?", name):
                return at
    return None


def _headerless_columns(source: Source) -> tuple[str, list[list[str]]] | None:
    """The separator and the columns of the sample, if it is a table without a heading."""
    sample = "".join(source.sample)
    for separator in (each for each in _SEPARATORS if each in sample):
        lines = [line for line in source.sample if not _is_decoration(line, separator)]
        if share_of([separator in line for line in lines]) < NEARLY_ALL:
            continue
        lines = [line for line in lines if separator in line]
        if separator in _RARE_IN_PROSE:
            widths = Counter(len(_cells(line, separator)) for line in lines)
            width, is_regular = max(widths), max(widths.values()) >= NEARLY_ALL * len(lines)
        else:  # A comma before a space belongs to the text.
            widths = Counter(len(_cells(x.replace(f"{separator} ", " "), separator)) for x in lines)
            width = widths.most_common(1)[0][0]
            is_regular = _is_named_table(source) and width > 1
        width = max(width, 2)
        rows = [_cells(line, separator, width) for line in lines]
        columns = [[row[at] if at < len(row) else "" for row in rows] for at in range(width)]
        if _are_columns(separator, columns, lines, is_regular=is_regular):
            return separator, columns
    quoted = [x for x in source.sample if x.startswith('"') and len(_cells(x, ",")) == 1]
    if _is_named_table(source) and quoted:  # One column, with quotes where a sentence has a comma.
        return ",", [[" ".join(_cells(line, ",")) for line in source.sample]]
    return None


def _are_columns(
    separator: str, columns: list[list[str]], lines: list[str], *, is_regular: bool
) -> bool:
    has_ids = _starts_with_ids(columns)
    has_phrases = any(" " in cell for column in columns for cell in column)
    if separator == "\t":  # Tabs may also separate plain words, or Kaldi's id from its text.
        return is_regular and has_phrases and not (has_ids and len(columns) == 2)
    if separator == "|":  # As " | ", it is the word boundary in a text of letters.
        return has_ids or (is_regular and has_phrases and not all(" | " in line for line in lines))
    if share_of([_GROUPED_DIGITS.match(line) for line in lines]) >= NEARLY_ALL:
        return False
    return has_ids or is_regular


def _starts_with_ids(columns: list[list[str]]) -> bool:
    names = columns[0]
    if share_of([" " not in name for name in names]) < NEARLY_ALL:
        return False
    words = [word for column in columns[1:] for cell in column for word in _WORD.findall(cell)]
    return id_confidence(names, words) >= IdConfidence.PROBABLY_WORDS


def _headerless_layout(source: Source) -> _Layout:
    """The text is in the column with the most words. Of two spellings, the later is normalised."""
    if not (found := _headerless_columns(source)):
        raise bad_file(source.path, "no column of text was found", _REMEDY)
    separator, columns = found
    has_ids = len(columns) > 1 and _starts_with_ids(columns)
    places = list(range(has_ids, len(columns)))
    places = [at for at in places if any(" " in cell for cell in columns[at])] or places
    words = {at: set(_WORD.findall(" ".join(columns[at]).lower())) for at in places}
    largest = max(words.values(), key=len)
    candidates = [at for at in places if len(words[at]) >= _CANDIDATE_SHARE * len(largest)]
    if any(len(words[at] & largest) < _SAME_TEXT_SHARE * len(words[at]) for at in candidates):
        numbers = " and ".join(str(at + 1) for at in candidates)
        raise bad_file(source.path, f"in this table, columns {numbers} all hold text", _REMEDY)
    if len(columns) > 1 and not (has_ids and len(candidates) == len(columns) - 1):
        log.warning(
            "%s is a table without a heading, and only column %d was read as text. %s",
            source.path,
            candidates[-1] + 1,
            f"If that is wrong: {_REMEDY[0].lower()}{_REMEDY[1:]}",
        )
    is_key = has_ids or (candidates[0] > 0 and len(set(columns[0])) == len(columns[0]))
    return _Layout(separator, len(columns), candidates[::-1], 0 if is_key else None)
