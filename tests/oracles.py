"""Slow, plain answers that share no code with the package, and seeded random inputs."""

import gzip
import itertools
import math
import random
import struct
import tempfile
from pathlib import Path

from kaldi_lmadapt import load_lm, save_lm

LN10 = math.log(10)

# For a process whose files are limited in size: Python would keep a truncated .pyc.
NO_BYTECODE = {"PYTHONDONTWRITEBYTECODE": "1"}

# (order, pruned): the shapes that a test of every kind of model runs over.
SHAPES = [(1, False)] + [(order, pruned) for order in range(2, 7) for pruned in (False, True)]


class DictLm:
    """An ARPA model as two dicts from tuples of words to log10 values."""

    def __init__(self, logp, bow):
        self.logp, self.bow = logp, bow

    @classmethod
    def read(cls, path):
        """Read a well-formed ARPA file, and check its header's counts."""
        data = Path(path).read_bytes()
        data = gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data
        lines = data.decode(errors="surrogateescape").split("\n")
        assert lines[0] == "\\data\\" and lines[-2:] == ["\\end\\", ""]
        logp, bow, declared = {}, {}, []
        for line in lines:
            if line.startswith("ngram "):
                declared.append(int(line.split("=")[1]))
            elif "\t" in line:
                value, words, *rest = line.split("\t")
                ngram = tuple(words.split(" "))
                logp[ngram] = float(value)
                if rest:
                    assert len(ngram) < len(declared), line
                    bow[ngram] = float(rest[0])
        assert declared == [sum(len(g) == k + 1 for g in logp) for k in range(len(declared))]
        return cls(logp, bow)

    @classmethod
    def of(cls, model):
        """One of the package's models, by way of the ARPA file that it writes."""
        with tempfile.TemporaryDirectory() as folder:
            save_lm(model, path := Path(folder, "lm.arpa"))
            return cls.read(path)

    @property
    def order(self):
        return max(map(len, self.logp))

    @property
    def words(self):
        """The words that can be predicted."""
        return [ngram[0] for ngram in self.logp if len(ngram) == 1 and ngram != ("<s>",)]

    def arpa(self):
        orders = [[g for g in self.logp if len(g) == k + 1] for k in range(self.order)]
        lines = ["\\data\\", *(f"ngram {k}={len(each)}" for k, each in enumerate(orders, 1))]
        for k, ngrams in enumerate(orders, 1):
            lines += ["", f"\\{k}-grams:"]
            for ngram in ngrams:
                bow = f"\t{self.bow[ngram]:.8f}" if ngram in self.bow else ""
                lines.append(f"{self.logp[ngram]:.8f}\t{' '.join(ngram)}{bow}")
        return "\n".join([*lines, "", "\\end\\", ""])

    def write(self, path):
        Path(path).write_bytes(self.arpa().encode())
        return path

    def model(self):
        """The same model, loaded by the package."""
        with tempfile.TemporaryDirectory() as folder:
            return load_lm(self.write(Path(folder, "lm.arpa")))

    def score(self, history, word):
        """log10 p(word | history), for a history of any length."""
        history = tuple(history)
        if not history or (*history, word) in self.logp:
            return self.logp[(*history, word)]
        return self.bow.get(history, 0.0) + self.score(history[1:], word)

    def prob(self, history, word):
        return 10 ** self.score(history, word)

    def scores(self, sentence):
        """log10 p of each word of a list and of ``</s>``; unknown words score as ``<unk>``."""
        words = ["<s>", *(w if (w,) in self.logp else "<unk>" for w in sentence), "</s>"]
        return [self.score(words[:i], words[i]) for i in range(1, len(words))]

    def perplexity(self, sentences):
        """``ppl_with_unk`` of some strings."""
        scores = [score for sentence in sentences for score in self.scores(sentence.split())]
        return 10 ** (-sum(scores) / len(scores))

    def histories(self):
        """Every history that has a distribution of its own."""
        found = {ngram[:-1] for ngram in self.logp} | set(self.bow)
        return sorted(history for history in found if "</s>" not in history)

    def worst_sum(self):
        """How far from one the probabilities of any history sum."""
        words = self.words
        return max(abs(sum(self.prob(h, w) for w in words) - 1) for h in self.histories())

    def best_path_cost(self, sentence):
        """The cost in nats of the cheapest route through G.fst, with back-off arcs as epsilons."""
        length = self.order - 1

        def state(ngram):
            ngram = ngram[max(len(ngram) - length, 0) :]
            return ngram if not ngram or ngram in self.logp else state(ngram[1:])

        reached = {state(("<s>",)): 0.0}
        for word in [*sentence, "</s>"]:
            after = {}
            for history, score in reached.items():
                while True:
                    if (ngram := (*history, word)) in self.logp:
                        best = after.get(state(ngram), -math.inf)
                        after[state(ngram)] = max(best, score + self.logp[ngram])
                    if not history:
                        break
                    score, history = score + self.bow.get(history, 0.0), state(history[1:])
            reached = after
        return -LN10 * max(reached.values())


def all_histories(words, length):
    """Every history of `length` words, and every shorter one that starts a sentence."""
    inner = [word for word in words if word != "</s>"]
    yield from itertools.product(inner, repeat=length)
    for size in range(length):
        yield from (("<s>", *rest) for rest in itertools.product(inner, repeat=size))


def random_sentences(seed, count=30, words="abcd", longest=8):
    """Strings of Zipf-distributed words."""
    rng, words = random.Random(seed), list(words)
    weights = [1 / (rank + 1) for rank in range(len(words))]
    return [" ".join(rng.choices(words, weights, k=rng.randint(1, longest))) for _ in range(count)]


def random_lm(seed, order, pruned=False, words="abcd", sentences=25):
    """A normalised `DictLm` with arbitrary probabilities on the n-grams of a random text.

    A pruned one lacks some suffixes of its n-grams, as SRILM's do, but has all the prefixes.
    """
    rng = random.Random(f"{seed} {order} {pruned}")
    lines = random_sentences(seed, sentences, [*words, "<unk>"])
    lines.append(" ".join(rng.choices(list(words), k=order)))
    ngrams = {(word,) for word in ["<s>", "</s>", "<unk>", *words]}
    for line in lines:
        tokens = ["<s>", *line.split(), "</s>"]
        ngrams |= {tuple(tokens[i : i + k + 1]) for i in range(len(tokens)) for k in range(order)}
    if pruned:
        longest = min(ngram for ngram in ngrams if len(ngram) == order)
        kept = [g for g in sorted(ngrams) if len(g) == 1 or rng.random() < 0.35] + [longest]
        ngrams = {ngram[: k + 1] for ngram in kept for k in range(len(ngram))}
    return _with_probabilities(rng, ngrams - {("<s>",)})


def _with_probabilities(rng, ngrams):
    lm, following = DictLm({("<s>",): -99.0}, {}), {}
    for ngram in sorted(ngrams, key=lambda ngram: (len(ngram), ngram)):
        following.setdefault(ngram[:-1], []).append(ngram[-1])
    for history, words in following.items():
        others = [word for word in following[()] if word not in words]
        weights = [rng.uniform(0.05, 1) for _ in words]
        mass = rng.uniform(0.2, 0.9) if others else 1.0
        for word, weight in zip(words, weights, strict=True):
            lm.logp[(*history, word)] = math.log10(mass * weight / sum(weights))
        if others:
            lm.bow[history] = math.log10((1 - mass) / sum(lm.prob(history[1:], w) for w in others))
    return lm


def node_words(model):
    """The words of each node of a model's, or of counts', trie."""
    trie, words, nodes = model.trie, model.vocabulary.words, [()]
    for history in range(trie.histories):
        children = trie.word[trie.child[history] : trie.child[history + 1]]
        nodes += [(*nodes[history], words[word]) for word in children]
    return nodes


def write_lang(folder, words, seed=None, oov="<unk>"):
    """A lang dir without a grammar, and its symbols by id. With a seed they are shuffled."""
    symbols = [*sorted({oov, *words} - {"<s>", "</s>"}), "#0", "<s>", "</s>"]
    if seed is not None:
        random.Random(seed).shuffle(symbols)
    symbols = ["<eps>", *symbols]
    folder.mkdir(parents=True, exist_ok=True)
    table = "".join(f"{word} {label}\n" for label, word in enumerate(symbols))
    (folder / "words.txt").write_bytes(table.encode())
    (folder / "oov.txt").write_text(f"{oov}\n")
    (folder / "oov.int").write_text(f"{symbols.index(oov)}\n")
    return symbols


def random_lattice(seed, labels, states=7):
    """The lines of a text CompactLattice with epsilons, a dead end and unsorted states.

    Each arc has transition-ids of its own, so an alignment identifies a path.
    """
    rng, ids = random.Random(seed), itertools.count(1)
    name = rng.sample(range(states + 1), states + 1)

    def weight():
        frames = "_".join(str(next(ids)) for _ in range(rng.randint(1, 3)))
        return f"{rng.uniform(30, 40):.3f},{rng.uniform(-50, 50):.3f},{frames}"

    arcs = [(source, source + 1) for source in range(states - 1)]
    arcs += [sorted(rng.sample(range(states), 2)) for _ in range(states + 2)] + [(1, states)]
    lines = [f"{name[a]} {name[b]} {rng.choice([0, *labels])} {weight()}" for a, b in arcs]
    lines += [f"{name[state]} {weight()}" for state in (states - 1, states - 3)]
    return "".join(line + "\n" for line in [lines[0], *rng.sample(lines[1:], len(lines) - 1)])


def plain_lattice(states, size=4):
    """A binary Lattice with costs of `size` bytes, from each state's (arcs, final cost).

    An arc is (transition-id, word, graph cost, acoustic cost, destination).
    """
    costs, names = "2f" if size == 4 else "2d", (b"vector", b"lattice%d" % size)
    data = struct.pack("<i", 2125659606) + b"".join(struct.pack("<i", len(n)) + n for n in names)
    data += struct.pack("<iiQqqq", 2, 0, 3, 0, len(states), 0)
    for arcs, final in states:
        data += struct.pack(f"<{costs}q", final, final, len(arcs))
        data += b"".join(struct.pack(f"<2i{costs}i", *arc) for arc in arcs)
    return data


def text_archive(lattices):
    """A text archive of a dict from keys to the lines of lattices."""
    return "".join(f"{key} \n{lines}\n" for key, lines in lattices.items())


def split_archive(text):
    """The reverse of `text_archive`."""
    entries = (entry.partition("\n") for entry in text.split("\n\n")[:-1])
    return {key.strip(): lines + "\n" * bool(lines) for key, _, lines in entries}


def write_decode(folder, *jobs):
    """A decode dir with a job for each dict of lattices."""
    folder.mkdir(parents=True)
    for number, lattices in enumerate(jobs, 1):
        (folder / f"lat.{number}.gz").write_bytes(gzip.compress(text_archive(lattices).encode()))
    (folder / "num_jobs").write_text(f"{len(jobs)}\n")
    return folder


def lattice_paths(lines):
    """Every path of an acyclic text CompactLattice: (labels, graph, acoustic, transition-ids)."""
    leaving = {}
    for fields in map(str.split, lines.splitlines()):
        graph, acoustic, ids = (fields.pop() if "," in fields[-1] else "0,0,").split(",")
        dest, label = (fields[1], int(fields[2])) if len(fields) == 3 else (None, 0)
        ids = tuple(int(each) for each in ids.split("_") if each)
        leaving.setdefault(fields[0], []).append((dest, label, float(graph), float(acoustic), ids))

    def paths(state):
        if state is None:
            yield (), 0.0, 0.0, ()
        for dest, label, graph, acoustic, ids in leaving.get(state, ()):
            for labels, g, a, rest in paths(dest):
                yield (label,) * bool(label) + labels, graph + g, acoustic + a, ids + rest

    return list(paths(lines.split()[0])) if lines else []


def edit_distance(reference, hypothesis):
    row = list(range(len(hypothesis) + 1))
    for i, wanted in enumerate(reference, 1):
        above, row = row, [i]
        for j, word in enumerate(hypothesis, 1):
            row.append(min(above[j] + 1, row[-1] + 1, above[j - 1] + (word != wanted)))
    return row[-1]
