"""Collections of documents: a folder of files, JSONL, or text with blank lines between them.

Of Kaldi's transcripts, each recording is a document.
"""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.files.json_records import read_records, words_of
from kaldi_lmadapt.base.files.reading import PathLike, typed_lines
from kaldi_lmadapt.corpus.text import Text, tokenize

from .sentences import blocks_of, open_sentences, read_utterances

log = logging.getLogger(__name__)

_TEXT_KEYS = ("text", "contents", "content", "body")
_PASSAGE_TOKENS = 400


def read_documents(path: PathLike, encoding: str | None = None) -> tuple[Text, list[str]]:
    """The documents as one text whose groups number them, and their names."""
    if Path(path, "utt2spk").exists():
        text, names = _named(path, _recordings(path, encoding))
    elif Path(path).is_dir():
        text, names = _named(path, _files(Path(path), encoding))
    else:
        kind, blocks = open_sentences(path, "auto", encoding)
        if kind == "lhotse":
            text, names = _named(path, _records(path, blocks))
        elif kind == "kaldi" and Path(path).is_file():
            text, names = _named(path, _recordings(path, encoding))
        else:
            text, names = _separated(path, blocks)
    if not text.sentences:
        raise bad_file(path, "it is empty: there are no documents", "Check the path")
    return text, names


def _separated(path: PathLike, blocks: Iterator[bytes]) -> tuple[Text, list[str]]:
    text, lines = tokenize(blocks, str(path))
    if len(text.tokens) > 10 * _PASSAGE_TOKENS and not text.groups.any():
        log.warning("%s has no blank lines between documents; cutting it into passages", path)
        passage = np.unique(text.offsets[:-1] // _PASSAGE_TOKENS, return_inverse=True)[1]
        text = replace(text, groups=passage.astype(np.int32))
    starts = lines[np.unique(text.groups, return_index=True)[1]]
    return text, [f"line {line + 1}" for line in starts.tolist()]


def _named(path: PathLike, documents: Iterator[tuple[str, list[str]]]) -> tuple[Text, list[str]]:
    names, sizes = [], []

    def lines() -> Iterator[str]:
        for name, own in documents:
            names.append(" ".join(name.split()))
            sizes.append(len(own))
            yield from own

    text, line = tokenize(blocks_of(lines()), str(path))
    return replace(
        text, groups=np.repeat(np.arange(len(names), dtype=np.int32), sizes)[line]
    ), names


def _files(folder: Path, encoding: str | None) -> Iterator[tuple[str, list[str]]]:
    if (
        (folder / "words.txt").exists()
        and (folder / "phones.txt").exists()
        or (folder / "lat.1.gz").exists()
    ):
        cause = "expected documents, found a lang or decode dir"
        raise bad_file(folder, cause, "Are the arguments swapped? See --help for their order")
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder)
        if path.is_file() and not any(part.startswith(".") for part in name.parts):
            yield str(name), [line for _, line in typed_lines(path, encoding)]


def _recordings(path: PathLike, encoding: str | None) -> Iterator[tuple[str, list[str]]]:
    recordings: dict[str, list[str]] = {}
    for utterance in read_utterances(path, encoding=encoding).values():
        recordings.setdefault(utterance.recording, []).append(utterance.text)
    yield from recordings.items()


def _records(path: PathLike, blocks: Iterator[bytes]) -> Iterator[tuple[str, list[str]]]:
    for place, (number, record) in enumerate(read_records(blocks, path), 1):
        try:
            text = next(record[key] for key in _TEXT_KEYS if key in record)
            unnamed = f"line {number}" if number else f"record {place}"
            name = str(record.get("id", record.get("title", unnamed)))
            yield (
                name.encode(errors="replace").decode(),
                [" ".join(words_of(line)) for line in re.split("[\r\n]", text)],
            )
        except (StopIteration, TypeError, AttributeError):
            cause = 'expected a JSON object with a "text" and, if you like, an "id"'
            raise bad_file(path, cause, "Write one object a line", line=number) from None
