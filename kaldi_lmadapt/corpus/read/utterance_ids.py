"""Telling where a text keeps its utterance ids, and moving them to where Kaldi has them."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Iterator
from functools import partial

from kaldi_lmadapt.base.errors import bad_file, excerpt
from kaldi_lmadapt.base.files.column_lists import Columns, cells_of
from kaldi_lmadapt.base.files.reading import PathLike

log = logging.getLogger(__name__)

_SAMPLE_LINES = 2000
_ID = re.compile(r".*[0-9_].*|.+-.+")
_UNMISTAKABLE_ID = re.compile(r"[A-Za-z_].*[0-9]|[0-9][-_]")
_TRAILING_ID = re.compile(r"\(([^\s()]+)\)$")
_DELIMITED = re.compile(r'"?([^\s|,;"]+)"?[|,;]\s*(?:"((?:[^"]|"")*)"|([^|]*))')
_COLUMNS = Columns(r"id|utt\w*|path|(wav_|audio_?)?file\w*", "text|sentence|transcript(ion)?")

# Rewrites a line as an id and its words, or gives None if it does not fit the layout.
Rewriter = Callable[[str], str | None]


def with_ids(first: bytes, blocks: Iterator[bytes], path: PathLike) -> Iterator[bytes] | None:
    """The blocks, which start with `first`, as a Kaldi ``text``; None if there are no ids."""
    sample = (line.strip() for line in first.decode().split("\n", _SAMPLE_LINES)[:-1])
    lines = [x if len(x) < 2000 else f"{x[:999]} {x[-999:]}" for x in sample if x]
    for separator in "\t,;|" if lines else "":
        if places := _COLUMNS.places(cells_of(lines[0], separator)):
            rewrite = partial(_from_columns, separator, places, lines[0])
            return _rewritten(blocks, rewrite, "in a column", path)
    for rewriter, where in ((_from_trn, "in brackets"), (_from_delimited, "before a separator")):
        if _start_with_ids([rewriter("|".join(x.split("|")[:2])) or "" for x in lines]):
            return _rewritten(blocks, rewriter, where, path)
    return blocks if _start_with_ids(lines) else None


def _start_with_ids(lines: list[str]) -> bool:
    """Ids have digits or separators, are distinct, and are not used as words."""
    rows = [line.split() for line in lines if line]
    ids = {row[0] for row in rows if _ID.fullmatch(row[0][:200])}
    ids -= {word for row in rows for word in row[1:]}
    if len(lines) < 3:  # Too few to rely on otherwise.
        ids = set(filter(_UNMISTAKABLE_ID.search, ids))
    return any(len(row) > 1 for row in rows) and len(ids) > 0.8 * len(lines)


def _from_trn(line: str) -> str | None:
    """As sclite and Sphinx have it."""
    found = _TRAILING_ID.search(line)
    return f"{found[1]} {line[: found.start()]}" if found else None


def _from_delimited(line: str) -> str | None:
    found = _DELIMITED.fullmatch(line)
    return f"{found[1]} " + (found[3] or found[2] or "").replace('""', '"') if found else None


def _from_columns(separator: str, places: list[int], heading: str, line: str) -> str | None:
    cells = cells_of(line, separator)
    if line == heading or not any(cells):
        return ""
    key, text = (cells[at] if at < len(cells) else "" for at in places)
    return f"{'_'.join(key.split())} {text}" if key else None


def _rewritten(
    blocks: Iterator[bytes], rewrite: Rewriter, where: str, path: PathLike
) -> Iterator[bytes]:
    log.info("%s: the utterance ids are %s", path, where)
    number = 0
    for block in blocks:
        lines = []
        for line in map(str.strip, block.decode().split("\n")[:-1]):
            number += 1
            if (new := line and rewrite(line)) is None:
                cause = f"expected a text and its id {where}, as elsewhere, found {excerpt(line)}"
                remedy = "Keep just those two; if there are no ids, give --text-format plain"
                raise bad_file(path, cause, remedy, line=number)
            lines.append(new + "\n")
        yield "".join(lines).encode()
