"""Aligning transcripts that have choices and optional words, as ``sclite -D -F`` does.

``{ it's / it is }`` is a choice, in which ``@`` stands for no word. ``(uh)`` counts as correct
if it is left out. A fragment such as ``th-`` matches any word that begins so.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from .errors import GAP_COST, SUBSTITUTION_COST, Verdict, Words

_OPTIONAL_GAP_COST = 2  # sclite's.


class _Arc(NamedTuple):
    """An empty `word` joins the end of a choice to what follows."""

    source: int
    word: str
    optional: bool = False


_Network = list[list[_Arc]]  # The arcs into each state. They lead forward, from state 0.


class _Step(NamedTuple):
    """The best way into a pair of states: the cost so far, and the arc taken on each side."""

    cost: int
    wanted: _Arc | None
    heard: _Arc | None


def has_marks(tokens: Words) -> bool:
    return any(token[0] in "{(-" or token[-1] == "-" for token in tokens)


def align(reference: Words, hypothesis: Words) -> Verdict:
    wanted, heard = _network(reference), _network(hypothesis)
    best = {(0, 0): _Step(0, None, None)}
    for i, wanted_arcs in enumerate(wanted):
        for j, heard_arcs in enumerate(heard):
            # A tie goes to the diagonal, then to an insertion.
            steps = [
                _Step(best[a.source, b.source].cost + SUBSTITUTION_COST * _differ(a, b), a, b)
                for a in wanted_arcs
                for b in heard_arcs
                if a.word and b.word
            ]
            steps += [_Step(best[i, b.source].cost + _gap(b), None, b) for b in heard_arcs]
            steps += [_Step(best[a.source, j].cost + _gap(a), a, None) for a in wanted_arcs]
            if steps:
                best[i, j] = min(steps, key=lambda step: step.cost)

    path, i, j = [], len(wanted) - 1, len(heard) - 1
    while i or j:
        path.append(step := best[i, j])
        i, j = step.wanted.source if step.wanted else i, step.heard.source if step.heard else j
    return _verdict(path[::-1])


def _verdict(path: Sequence[_Step]) -> Verdict:
    """Both sides get each optional word that only one has, since it counts as correct."""
    reference, hypothesis = [], []
    insertions = deletions = substitutions = 0
    for _, wanted, heard in path:
        if wanted and heard:
            differ = _differ(wanted, heard)
            substitutions += differ
            reference.append(wanted.word if differ else heard.word)
            hypothesis.append(heard.word)
        elif (arc := wanted or heard) and arc.optional:
            reference.append(arc.word)
            hypothesis.append(arc.word)
        elif wanted and wanted.word:
            deletions += 1
            reference.append(wanted.word)
        elif heard and heard.word:
            insertions += 1
            hypothesis.append(heard.word)
    return Verdict(reference, hypothesis, insertions, deletions, substitutions)


def _gap(arc: _Arc) -> int:
    return 0 if not arc.word else _OPTIONAL_GAP_COST if arc.optional else GAP_COST


def _differ(wanted: _Arc, heard: _Arc) -> bool:
    a, b = wanted.word, heard.word
    return not (a == b or _is_fragment_of(a, b) or _is_fragment_of(b, a))


def _is_fragment_of(part: str, word: str) -> bool:
    if len(part) > 1 and part.endswith("-"):
        return word.startswith(part[:-1])
    return len(part) > 1 and part.startswith("-") and word.endswith(part[1:])


def _network(tokens: Words) -> _Network:
    network: _Network = [[]]
    state = 0
    open_choices: list[tuple[int, list[int]]] = []  # Where each began, and its branches' ends.
    for token in [*tokens, *["}"] * (tokens.count("{") - tokens.count("}"))]:
        if token == "{":
            open_choices.append((state, []))
        elif token == "/" and open_choices:
            open_choices[-1][1].append(state)
            state = open_choices[-1][0]
        elif token == "}" and open_choices:
            network.append([_Arc(end, "") for end in [*open_choices.pop()[1], state]])
            state = len(network) - 1
        elif token != "@":
            optional = len(token) > 2 and token[0] + token[-1] == "()"
            network.append([_Arc(state, token[1:-1] if optional else token, optional)])
            state = len(network) - 1
    return network
