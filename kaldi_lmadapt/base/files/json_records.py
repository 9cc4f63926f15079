"""Records in JSON: one a line, spread over many lines, or in one array."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from kaldi_lmadapt.base.errors import bad_file

from .characters import clean_words
from .reading import PathLike

_COMMENT = re.compile(rb"\s*(#|//|```)")
# An object, also with Python's quotes so that it is refused; or an array of strings.
_OPENING = re.compile(rb"""\s*(\[\s*)?\{\s*("|'\w+':)|\s*\[\s*"([^"\\]|\\.)*"\s*[],]""")
_SPACE = re.compile(r"\s*")


def holds_records(block: bytes) -> bool:
    """Whether a file that starts so is JSON."""
    lines = [x for x in block.split(b"\n", 200)[:-1] if x.strip() and not _COMMENT.match(x)]
    objects = sum(bool(_OPENING.match(line)) for line in lines)  # The first may be damaged.
    return bool(_OPENING.match(b"".join(lines[:3]))) or objects > len(lines) / 2


def read_records(blocks: Iterable[bytes], path: PathLike) -> Iterator[tuple[int | None, Any]]:
    """Yield each record, with its line if it has one of its own. Only JSONL is streamed."""
    lines = (line for block in blocks for line in block.split(b"\n")[:-1])
    lines = (b"" if _COMMENT.match(line) else line.strip() for line in lines)
    number, first = 0, True
    try:
        for number, line in enumerate(lines, 1):
            if not line:
                continue
            if first and (line.startswith(b"[") or not line.endswith(b"}")):
                yield from _spread(b"\n".join(chain([line], lines)).decode())
                return
            first = False
            yield number, json.loads(line)
    except (ValueError, RecursionError) as error:
        cause = f"invalid JSON ({getattr(error, 'msg', error)})"
        at = number + getattr(error, "lineno", 1) - 1
        raise bad_file(path, cause, "Write one object a line, or one array", line=at) from None


def _spread(text: str) -> Iterator[tuple[None, Any]]:
    decoder, end = json.JSONDecoder(), 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        value, end = decoder.raw_decode(text, space.end())
        for record in value if isinstance(value, list) else [value]:
            yield None, record


def words_of(text: str) -> list[str]:
    """Split a JSON string, in which escapes can hide control and invisible characters."""
    return clean_words(text)


def json_line(record: object) -> str:
    r"""A word's bytes that are not UTF-8 become the escapes ``\udc80`` to ``\udcff``."""
    return json.dumps(record, ensure_ascii=False).encode(errors="backslashreplace").decode()
