"""Supervisions from lhotse manifests.

JSON and JSONL are read directly, since importing lhotse means importing torch.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.files.json_records import read_records, words_of
from kaldi_lmadapt.base.files.reading import PathLike


class Utterance(NamedTuple):
    id: str
    recording: str
    text: str


def parse_manifest(blocks: Iterable[bytes], path: PathLike) -> Iterator[Utterance]:
    """Yield the supervisions of a supervision or cut manifest, each once."""
    seen = set()
    for place, (line, item) in enumerate(read_records(blocks, path), 1):
        try:
            for supervision in _supervisions(item):
                if "text" in supervision:  # Other toolkits' manifests may have no more than that.
                    supervision = {"id": place, "recording_id": ""} | supervision
                name = str(supervision["id"])
                if name not in seen:  # Overlapping cuts repeat a supervision.
                    seen.add(name)
                    words = " ".join(words_of(supervision.get("text") or ""))
                    words = words.encode(errors="replace").decode()  # JSON allows lone surrogates.
                    yield Utterance(name, str(supervision["recording_id"]), words)
        except (KeyError, TypeError, AttributeError):
            cause = "expected a lhotse supervision or cut, with an id, a recording_id and a text"
            remedy = "Give the supervisions or the cuts, not the recordings"
            raise bad_file(path, cause, remedy, line=line) from None


def _supervisions(item: Any) -> list[Any]:
    if "tracks" in item:
        return [each for track in item["tracks"] for each in _supervisions(track["cut"])]
    if item.get("type") == "PaddingCut":
        return []
    return list(item.get("supervisions", [item]))
