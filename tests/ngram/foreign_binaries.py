"""A `DictLm` in other toolkits' binary forms, for the fuzzer. Tests check these with the peers."""

import math
import struct

SPHINX_UNIT = math.log10(1.0001)


def _packed(rows, widths):
    number = at = 0
    for row in rows:
        for value, width in zip(row, widths, strict=True):
            number, at = number | value << at, at + width
    return number.to_bytes((at + 7) // 8 + 8, "little")


def _reversed_trie(lm, words):
    """For each order, its n-grams sorted from the last word back, and each one's first child."""
    ngrams = {g[start:] for g in lm.logp for start in range(len(g))}
    levels = [
        sorted((g for g in ngrams if len(g) == n), key=lambda g: list(map(words.index, g[::-1])))
        for n in range(1, lm.order + 1)
    ]
    firsts = [
        [sum(child[1:] in level[:at] for child in longer) for at in range(len(level) + 1)]
        for level, longer in zip(levels, [*levels[1:], []], strict=True)
    ]
    return levels, firsts


def _values(lm, ngram):
    return lm.score(ngram[:-1], ngram[-1]), lm.bow.get(ngram, 0.0)


def _strings(words):
    return b"".join(word.encode() + b"\0" for word in words)


def sphinx_trie(lm):
    """Of order 1 or 2."""
    words = ["<s>", *lm.words]
    levels, firsts = _reversed_trie(lm, words)
    data = b"Trie Language Model" + struct.pack(f"<B{lm.order}I", lm.order, *map(len, levels))
    if lm.order == 2:
        book = [_values(lm, g)[0] / SPHINX_UNIT for g in levels[1]]
        data += struct.pack("<i65536f", 1, *book, *[0] * (65536 - len(book)))
    for ngram, first in zip([*levels[0], levels[0][0]], firsts[0], strict=True):
        data += struct.pack("<ffI", *(value / SPHINX_UNIT for value in _values(lm, ngram)), first)
    if lm.order == 2:
        rows = [(words.index(g[0]), code) for code, g in enumerate(levels[1])]
        data += _packed([*rows, (0, 0)], [len(words).bit_length(), 16])
    return data + struct.pack("<I", len(_strings(words))) + _strings(words)


def sphinx_dump(lm):
    """Of order 3 at most, and with fewer than 512 bigrams."""
    words = ["<s>", *lm.words]
    levels = [
        sorted((g for g in lm.logp if len(g) == n), key=lambda g: list(map(words.index, g)))
        for n in (1, 2, 3)
    ]

    def first(order, at):
        return sum(child[:-1] in levels[order - 1][:at] for child in levels[order])

    def table(kind, values):
        return struct.pack(f"<i{len(values)}{kind}", len(values), *values)

    data = table("B", b"Darpa Trigram LM\0") + table("B", b"lm\0")
    data += struct.pack("<3i", *map(len, levels))
    for at, ngram in enumerate([*levels[0], levels[0][0]]):
        data += struct.pack("<iffi", at, *_values(lm, ngram), first(1, at))
    if levels[1]:
        for at, ngram in enumerate([*levels[1], levels[1][0]]):
            data += struct.pack("<4H", words.index(ngram[1]), at, at, first(2, at))
        for at, ngram in enumerate(levels[2]):
            data += struct.pack("<2H", words.index(ngram[2]), at)
        data += table("f", [lm.logp[g] for g in levels[1]])
    if levels[2]:
        data += table("f", [lm.bow.get(g, 0.0) for g in levels[1]])
        data += table("f", [lm.logp[g] for g in levels[2]]) + table("i", [0])
    return data + table("B", _strings(words))


def kenlm_trie(lm):
    """Without the words' hashes, which only KenLM itself needs."""
    words = ["<unk>", "<s>", *(word for word in lm.words if word != "<unk>")]
    levels, firsts = _reversed_trie(lm, words)
    data = b"mmap lm http://kheafield.com/code format version 5\n".ljust(56, b"\0")
    data += struct.pack("<fffIIIQ", 0, 1, -0.5, 1, 2**32 - 1, 0, 1)
    data += struct.pack(f"<IfIII{lm.order}Q", lm.order, 1.5, 2, 1, 1, *map(len, levels))
    data += bytes(4 + 8 * (1 + len(words)))
    for ngram, first in zip([*levels[0], levels[0][0]], firsts[0], strict=True):
        data += struct.pack("<ffQ", *_values(lm, ngram), first)
    data += bytes(16)
    for order, level in enumerate(levels[1:], 2):
        widths, rows = [len(words).bit_length(), 31], []
        if order < lm.order:
            widths += [32, len(levels[order]).bit_length()]
        for ngram, first in zip([*level, level[0]], firsts[order - 1], strict=True):
            logp, bow = struct.unpack("<II", struct.pack("<ff", *_values(lm, ngram)))
            rows.append((words.index(ngram[0]), logp & 0x7FFFFFFF, bow, first)[: len(widths)])
        data += _packed(rows, widths)
    return data + _strings(words)
