"""Reading sentences from wherever a user keeps them."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from kaldi_lmadapt.base.errors import bad_file, excerpt
from kaldi_lmadapt.base.files.json_records import holds_records
from kaldi_lmadapt.base.files.reading import PathLike, typed_blocks, typed_lines
from kaldi_lmadapt.corpus.origins import origin_number, read_utt2uniq, without_affixes
from kaldi_lmadapt.corpus.text import Text, tokenize

from .manifests import Utterance, parse_manifest
from .utterance_ids import with_ids

log = logging.getLogger(__name__)

_KINDS = {"plain": "plain text", "kaldi": "Kaldi text", "lhotse": "lhotse manifest"}
_ARPA = re.compile(rb"^[ \t]*\\data\\\s+ngram\s", re.MULTILINE)


def read_text(path: PathLike, *, text_format: str = "auto", encoding: str | None = None) -> Text:
    """Read plain text, a Kaldi ``text`` file or data dir, or a lhotse manifest."""
    kind, blocks = open_sentences(path, text_format, encoding)
    if kind == "plain":
        text = tokenize(blocks, str(path))[0]
    else:
        recordings: dict[str, int] = {}
        groups: list[int] = []
        origins: list[int] = []
        folder = Path(path).parent if Path(path).name == "text" else Path(path)
        originals, homes = read_utt2uniq(folder), dict[str, str]()

        def lines() -> Iterator[str]:
            for utterance in _utterances(path, kind, blocks):
                origin = without_affixes(originals.get(utterance.id, utterance.id))
                recording = utterance.recording
                if recording == recording_of(utterance.id, {}):
                    recording = recording_of(origin, {})
                recording = without_affixes(recording)
                if originals:
                    recording = homes.setdefault(origin, recording)
                origins.append(origin_number(origin))
                groups.append(recordings.setdefault(recording, len(recordings)))
                yield utterance.text

        text, line = tokenize(blocks_of(lines()), str(path))
        text = replace(text, groups=np.array(groups, np.int32)[line])
        text = replace(text, origins=np.array(origins, np.int64)[line])
    if not text.sentences:
        raise bad_file(path, "the text is empty", "Give a file with one sentence a line")
    log.info(
        "%s: %s, %s sentences, %s words",
        path,
        _KINDS[kind],
        f"{text.sentences:,}",
        f"{text.words:,}",
    )
    return text


def read_utterances(
    path: PathLike, *, text_format: str = "auto", encoding: str | None = None
) -> dict[str, Utterance]:
    """Read transcripts by utterance id. Plain text has no ids, so they are its line numbers."""
    kind, blocks = open_sentences(path, text_format, encoding)
    if kind == "plain" and text_format == "auto":
        kind = "kaldi"  # Ids that look like words; if they are words, no lattice will match.
    utterances: dict[str, Utterance] = {}
    for utterance in _utterances(path, kind, blocks):
        if utterances.setdefault(utterance.id, utterance) is not utterance:
            cause = f"the utterance id {excerpt(utterance.id)} occurs twice"
            raise bad_file(path, cause, "Start each line with its own utterance id")
    if not utterances:
        raise bad_file(path, "the reference is empty", "Give a Kaldi text file or data dir")
    return utterances


def read_recordings(path: PathLike) -> dict[str, str]:
    """Map utterance ids to recordings, from a data dir's ``segments`` or a manifest.

    A data dir's transcripts are never opened. Without ``segments`` the map is empty.
    """
    if not Path(path).is_dir():
        recordings = {u.id: u.recording for u in parse_manifest(typed_blocks(path), path)}
        if not recordings:
            raise bad_file(path, "the manifest is empty", "Give a data dir or a lhotse manifest")
        return recordings
    if not any(Path(path, name).exists() for name in ("segments", "text", "utt2spk", "wav.scp")):
        cause = "this directory has no segments, utt2spk or wav.scp, so it is not a Kaldi data dir"
        raise bad_file(path, cause, "Give the data dir that was decoded")
    segments, recordings = Path(path, "segments"), {}
    for number, line in typed_lines(segments) if segments.exists() else ():
        fields = line.split()
        if len(fields) < 4:
            cause = f"expected an utterance, a recording and two times, found {excerpt(line)}"
            raise bad_file(segments, cause, "Run utils/fix_data_dir.sh", line=number)
        recordings[fields[0]] = fields[1]
    if segments.exists() and not recordings:
        log.warning("%s is empty, so recordings are told by the utterance ids", segments)
    return recordings


def recording_of(utterance: str, known: dict[str, str]) -> str:
    """The known recording, or else the id up to its last hyphen."""
    return known.get(utterance) or utterance.rpartition("-")[0] or utterance


def blocks_of(lines: Iterable[str]) -> Iterator[bytes]:
    """Gather lines into blocks for `tokenize`."""
    batch: list[str] = []
    for line in lines:
        batch.append(line + "\n")
        if len(batch) == 20_000:
            yield "".join(batch).encode(errors="replace")
            batch = []
    if batch:
        yield "".join(batch).encode(errors="replace")


def open_sentences(
    path: PathLike, text_format: str, encoding: str | None
) -> tuple[str, Iterator[bytes]]:
    """Tell a source's kind, and return its blocks of lines."""
    if Path(path).is_dir():
        if not Path(path, "text").exists():
            cause = "this directory has no file 'text', so it is not a Kaldi data dir"
            raise bad_file(path, cause, "Check the argument order, or name a text file")
        return "kaldi", map(_markers_apart, typed_blocks(Path(path, "text"), encoding))
    if Path(path).name.removesuffix(".gz").endswith((".yaml", ".yml")):
        raise bad_file(path, "YAML manifests are not read", "Convert it: lhotse copy IN OUT.jsonl")
    blocks = typed_blocks(path, encoding)
    first = b"".join(islice(blocks, 2))  # A last line with no line end is a block of its own.
    if _ARPA.search(first[:65536]):
        cause = "expected text, found an ARPA language model"
        raise bad_file(path, cause, "Are the arguments swapped? See --help for their order")
    blocks = chain([first] if first else [], blocks)
    if text_format == "lhotse" or (text_format == "auto" and holds_records(first)):
        return "lhotse", blocks
    blocks = map(_markers_apart, blocks)
    if text_format != "auto":
        return text_format, blocks
    if Path(path).name == "text" and Path(path).with_name("utt2spk").exists():
        return "kaldi", blocks
    transcripts = with_ids(_markers_apart(first), blocks, path)
    return ("plain", blocks) if transcripts is None else ("kaldi", transcripts)


def _markers_apart(block: bytes) -> bytes:
    """Sentence markers may be in capitals, or touch a word."""
    if b">" in block:
        for marker in (b"<s>", b"</s>"):
            block = block.replace(marker.upper(), marker).replace(marker, b" %s " % marker)
    return block


def _utterances(path: PathLike, kind: str, blocks: Iterable[bytes]) -> Iterator[Utterance]:
    if kind == "lhotse":
        yield from parse_manifest(blocks, path)
        return
    folder = Path(path).parent if Path(path).name == "text" else Path(path)
    known = read_recordings(folder) if folder.is_dir() else {}
    lines = (line for block in blocks for line in block.decode().split("\n")[:-1])
    for number, line in enumerate(lines, 1):
        if kind == "plain":
            yield Utterance(str(number), "", line)
        elif fields := line.split(None, 1):
            yield Utterance(fields[0], recording_of(fields[0], known), "".join(fields[1:]))
