"""Giving a recogniser's timed words to the segments of a reference, as sclite does."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate

from kaldi_lmadapt.corpus.read.source import Utterance

_Side = tuple[str, str]  # A recording and its channel.


def by_reference(
    hypotheses: Mapping[str, Utterance], references: Mapping[str, Utterance]
) -> dict[str, list[str]]:
    """The hypotheses' words under the references' ids.

    Where the ids differ, a word goes to the first segment of its recording and channel that ends
    after the word's middle, or else to the last. What fits no reference keeps its own id.
    """
    if not hypotheses.keys().isdisjoint(references):
        return {key: each.text.split() for key, each in hypotheses.items()}
    segments = _by_side(each for each in references.values() if each.end is not None)
    recordings = {recording for recording, _ in segments}
    found: dict[str, list[str]] = {}
    spoken = []
    for key, each in hypotheses.items():
        if each.end is None and key in recordings:  # A whole recording, with no times.
            each = each._replace(recording=key)
        if each.recording in recordings:
            spoken.append(each)
        else:
            found[key] = each.text.split()
    heard = _by_side(spoken)
    for side, own in heard.items():
        wanted = segments.get(_counterpart(side, heard, segments), [])
        if not wanted or (len(wanted) > 1 and any(x.end is None and x.text for x in own)):
            found |= {each.id: each.text.split() for each in own}
            continue
        found |= {segment.id: [] for segment in wanted}
        ends = list(accumulate((segment.end or 0.0 for segment in wanted), max))
        for middle, word in (pair for each in own for pair in _middles(each)):
            found[wanted[min(bisect_right(ends, middle), len(wanted) - 1)].id].append(word)
    return found


def _by_side(utterances: Iterable[Utterance]) -> dict[_Side, list[Utterance]]:
    sides = defaultdict(list)
    for each in sorted(utterances, key=lambda each: each.start or 0.0):
        sides[each.recording, (each.channel or "").upper()].append(each)
    return sides


def _counterpart(side: _Side, own: Iterable[_Side], others: Iterable[_Side]) -> _Side:
    """Tools call the first channel A, 1 or 0. So if both have as many, they pair up in order."""
    ours, theirs = (sorted(s for s in sides if s[0] == side[0]) for sides in (own, others))
    return theirs[ours.index(side)] if len(ours) == len(theirs) else side


def _middles(utterance: Utterance) -> Iterator[tuple[float, str]]:
    """Words that have no times of their own are spread evenly over their utterance."""
    if utterance.words:
        yield from (((word.start + word.end) / 2, word.word) for word in utterance.words)
        return
    words, start = utterance.text.split(), utterance.start or 0.0
    step = ((utterance.end or start) - start) / max(len(words), 1)
    yield from ((start + (place + 0.5) * step, word) for place, word in enumerate(words))
