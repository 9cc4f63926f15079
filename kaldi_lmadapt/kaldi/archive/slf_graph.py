"""From the nodes and links of an HTK lattice to a `Lattice`.

The LM score becomes the graph cost. Everything that a new LM should leave alone, which is the
acoustic and the pronunciation score, becomes the acoustic cost. Times become alignments of 10 ms
frames, all with the transition-id 1.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Index
from kaldi_lmadapt.base.errors import excerpt
from kaldi_lmadapt.lattice.lattice import FRAME_SECONDS, Lattice, assemble

Fields = dict[bytes, bytes]

_SPHINX_POSTERIOR_SCALE = 1 / 20  # Of the acoustic scores in its posteriors: its default ascale.
_UNLIKELY_COST = 1000.0  # Of a link whose posterior was too small to print.
_LONGEST_SECONDS = 24 * 3600  # The first node may be timed from the start of its recording.
_MOST_FRAMES = 1 << 29  # In all the links together; they take four bytes each when written.


class Slf(NamedTuple):
    """A lattice's lines. `labels` has the label of each value of ``W=`` that is a word."""

    header: Fields
    nodes: list[Fields]
    links: list[Fields]
    labels: dict[bytes, int]
    by_sphinx: bool


def to_lattice(slf: Slf) -> Lattice:
    """Raises ValueError if the lines do not make a lattice."""
    _check_counts(slf)
    ids = _numbers(slf.nodes, b"I")
    order = np.argsort(ids)
    ids, nodes = ids[order], [slf.nodes[place] for place in order]
    if (np.diff(ids) == 0).any():
        raise ValueError("two nodes have one number")
    source, dest = (_places(ids, _numbers(slf.links, name)) for name in (b"S", b"E"))
    starts = _terminals(slf.header, b"start", ids, outer=source, inner=dest)
    ends = _terminals(slf.header, b"end", ids, outer=dest, inner=source)

    # A new start state leads to the start nodes, and the end nodes get final weights.
    new_start, final = len(ids), np.full(len(ends), -1)
    all_source = np.concatenate([source, np.full(len(starts), new_start), ends])
    all_dest = np.concatenate([dest, starts, final])
    costs = np.zeros((len(all_source), 2))
    costs[: len(source)] = np.column_stack(_costs(slf, source, starts))

    # HTK's word ends at its node, and pocketsphinx's starts there.
    at_node = np.append(_labels(nodes, slf.labels), np.int32(0))
    word = at_node[all_source if _words_start_at_nodes(slf, nodes[starts[0]]) else all_dest]
    on_link = _labels(slf.links, slf.labels)
    if on_link.any():
        word[: len(source)] = on_link

    frames = _frames(slf.header, nodes, all_source, all_dest)
    alignment, offset = np.ones(frames.max(), np.int32), np.zeros_like(frames)
    with np.errstate(over="ignore"):
        single = costs.astype(np.float32)
    return assemble(
        all_source, all_dest, word, single, offset, frames, alignment, new_start, new_start + 1
    )


def _check_counts(slf: Slf) -> None:
    if b"SUBLAT" in slf.header or any(b"L" in node for node in slf.nodes):
        raise ValueError("it has sub-lattices, which HTK's HBuild -x expands")
    for name, lines, kind in ((b"N", slf.nodes, "nodes"), (b"L", slf.links, "links")):
        if (declared := _number(slf.header, name, len(lines))) != len(lines):
            raise ValueError(f"it declares {declared:g} {kind} and has {len(lines)}")
    if not slf.nodes:
        raise ValueError("it has no nodes")


def _number(fields: Fields, name: bytes, default: float | None = None) -> float:
    if name not in fields and default is not None:
        return default
    try:
        if not math.isnan(value := float(fields[name])):
            return value
    except (KeyError, ValueError):
        pass
    line = b" ".join(b"=".join(field) for field in fields.items())
    raise ValueError(f"its line {excerpt(line)} has no number as {name.decode()}=")


def _numbers(lines: Sequence[Fields], name: bytes, default: float | None = None) -> Doubles:
    return np.array([_number(line, name, default) for line in lines], np.float64)


def _labels(lines: Sequence[Fields], labels: dict[bytes, int]) -> Ids:
    return np.array([labels.get(line.get(b"W", b""), 0) for line in lines], np.int32)


def _places(ids: Doubles, wanted: Doubles) -> Index:
    places = np.minimum(np.searchsorted(ids, wanted), len(ids) - 1)
    if len(absent := wanted[ids[places] != wanted]):
        raise ValueError(f"it names the node {absent[0]:g}, and does not define it")
    return places


def _terminals(header: Fields, name: bytes, ids: Doubles, *, outer: Index, inner: Index) -> Index:
    """The start or end nodes: the header's, or else those with links on one side only."""
    if name in header:
        return _places(ids, np.array([_number(header, name)]))
    found = np.setdiff1d(outer, inner) if len(outer) else np.zeros(1, np.int64)
    if not len(found):
        raise ValueError(f"it has no {name.decode()} node")
    return found


def _words_start_at_nodes(slf: Slf, start: Fields) -> bool:
    """A pocketsphinx lattice that has lost its comments is still known by its fields."""
    if slf.by_sphinx:
        return True
    link = slf.links[0] if slf.links else {}
    return start.get(b"W") == b"!SENT_START" and link.keys() == {b"J", b"S", b"E", b"a", b"p"}


def _costs(slf: Slf, source: Index, starts: Index) -> tuple[Doubles, Doubles]:
    """The graph and the acoustic cost of each link."""
    present = set[bytes]().union(*slf.links)
    base = _number(slf.header, b"base", math.e)
    if not 0 <= base < math.inf or base == 1:
        raise ValueError(f"its logarithms cannot have the base {base:g}")

    def cost(name: bytes) -> Doubles:
        if name not in present:
            return np.zeros(len(source))
        if base == 0:  # The scores are probabilities.
            return -np.log(_numbers(slf.links, name, 1.0))
        return -math.log(base) * _numbers(slf.links, name, 0.0)

    with np.errstate(all="ignore"):  # Whatever is not a number is refused later.
        graph, acoustic = cost(b"l" if b"l" in present else b"n"), cost(b"a")
        if not graph.any() and b"p" in present:
            graph = _from_posteriors(_numbers(slf.links, b"p", 0.0), acoustic, source, starts)
        weight = _number(slf.header, b"prscale", 1.0) / (_number(slf.header, b"acscale", 1.0) or 1)
        return graph, acoustic + (weight * cost(b"r") if weight else 0.0)


def _from_posteriors(
    posterior: Doubles, acoustic: Doubles, source: Index, starts: Index
) -> Doubles:
    """LM costs that were not written, worked back from the posteriors that they went into.

    A path's posterior is the product of its links' shares of what leaves their nodes. Without the
    acoustic part, that is its LM probability, up to a factor that all paths have in common.
    """
    if not 0.5 < posterior[np.isin(source, starts)].sum() < 1.5:  # They were never computed.
        return np.zeros(len(source))
    share = posterior / np.bincount(source, posterior)[source]
    usable = (share > 0) & np.isfinite(acoustic)
    return np.where(usable, -np.log(share) - _SPHINX_POSTERIOR_SCALE * acoustic, _UNLIKELY_COST)


def _frames(header: Fields, nodes: Sequence[Fields], source: Index, dest: Index) -> Index:
    """The length of each arc. The new start state, numbered after the nodes, is at time 0."""
    with np.errstate(all="ignore"):
        seconds = np.append(_numbers(nodes, b"t", 0.0), 0.0) * _number(header, b"tscale", 1.0)
        frame = np.round(seconds / FRAME_SECONDS)
        frames = np.where(dest < 0, 0, np.maximum(frame[dest] - frame[source], 0))
    if not (frames.max() * FRAME_SECONDS < _LONGEST_SECONDS and frames.sum() < _MOST_FRAMES):
        raise ValueError("its times are absurdly large for seconds")
    return frames.astype(np.int64)
