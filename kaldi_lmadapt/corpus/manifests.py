"""Supervisions from lhotse manifests.

JSON and JSONL are read directly, since importing lhotse means importing torch.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

from ..base.errors import bad_file
from ..base.reading import PathLike


class Utterance(NamedTuple):
    id: str
    recording: str
    text: str


def parse_manifest(blocks: Iterable[bytes], path: PathLike) -> Iterator[Utterance]:
    """Yield the supervisions of a supervision or cut manifest, each once."""
    seen = set()
    for line, item in _items(iter(blocks), path):
        try:
            for supervision in _supervisions(item):
                name = str(supervision["id"])
                if name not in seen:  # Overlapping cuts repeat a supervision.
                    seen.add(name)
                    words = " ".join((supervision.get("text") or "").split())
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


def _items(blocks: Iterator[bytes], path: PathLike) -> Iterator[tuple[int | None, Any]]:
    first, number = next(blocks, b""), 0
    blocks = chain([first], blocks)
    try:
        if first.lstrip().startswith(b"["):
            yield from ((None, item) for item in json.loads(b"".join(blocks)))
            return
        for block in blocks:
            for line in block.split(b"\n")[:-1]:
                number += 1
                if line.strip():
                    yield number, json.loads(line)
    except (ValueError, RecursionError) as error:
        remedy = "Write the manifest again, as .jsonl or .json"
        raise bad_file(path, f"invalid JSON ({error})", remedy, line=number) from None
