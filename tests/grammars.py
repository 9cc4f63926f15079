"""Small grammars and Vosk folders, made with no code of the package's own writers."""

import math
import random
import struct

from tests import oracles


def vector_fst(start, arcs, finals):
    """The bytes of an FST from (source, dest, input, output, cost) and a dict of final costs."""
    states = 1 + max([start, *finals, *(state for arc in arcs for state in arc[:2])])
    data = struct.pack("<ii6si8s", 2125659606, 6, b"vector", 8, b"standard")
    data += struct.pack("<iiQqqq", 2, 0, 3, start, states, len(arcs))
    for state in range(states):
        own = sorted((i, o, cost, dest) for source, dest, i, o, cost in arcs if source == state)
        data += struct.pack("<fq", finals.get(state, math.inf), len(own))
        data += b"".join(struct.pack("<iifi", *arc) for arc in own)
    return data


def grammar_fst(lm, ids, labels=None, backoff=0):
    """A `DictLm` with a state for every n-gram that could be a history."""
    labels = labels or ids
    histories = [(), *(g for g in lm.logp if len(g) < lm.order and g[-1] != "</s>")]
    number = {history: state for state, history in enumerate(histories)}

    def state(words):
        return number[words] if words in number else state(words[1:])

    arcs, finals = [], {}
    for ngram, logp in lm.logp.items():
        source, word, cost = number[ngram[:-1]], ngram[-1], -oracles.LN10 * logp
        if word == "</s>":
            finals[source] = cost
        elif word != "<s>":
            arcs.append((source, state(ngram), labels[word], ids[word], cost))
    for history in histories[1:]:
        cost = -oracles.LN10 * lm.bow.get(history, 0.0)
        arcs.append((number[history], state(history[1:]), backoff, 0, cost))
    return vector_fst(state(("<s>",)), arcs, finals)


def write_vosk(path, lm, flat=False, words="abcd"):
    """A folder whose Gr.fst takes other labels than it gives. Returns the labels, with #0's."""
    graph = path if flat else path / "graph"
    symbols = oracles.write_lang(graph, words)
    for name in ("oov.txt", "oov.int"):
        (graph / name).unlink()
    spoken = [*words, "<unk>", "#0"]
    labels = {w: n for n, w in enumerate(random.Random(0).sample(spoken, len(spoken)), 1)}
    ids = {word: number for number, word in enumerate(symbols)}
    (graph / "Gr.fst").write_bytes(grammar_fst(lm, ids, labels, labels["#0"]))
    model = path / ("final.mdl" if flat else "am/final.mdl")
    model.parent.mkdir(exist_ok=True)
    for other in (model, graph / "HCLr.fst", graph / "disambig_tid.int"):
        other.touch()
    return labels


def assert_same_scores(model, lm, tolerance=1e-5):
    """Every word after every history, to the full order of a `DictLm`."""
    found = oracles.DictLm.of(model)
    assert set(found.words) == set(lm.words)
    for history in {*lm.histories(), *found.histories()}:
        for word in lm.words:
            assert abs(found.score(history, word) - lm.score(history, word)) < tolerance
