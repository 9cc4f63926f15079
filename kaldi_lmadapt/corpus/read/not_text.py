"""Detecting files that are given in place of a text by mistake, so as to refuse them."""

from __future__ import annotations

import re
import statistics
from collections import Counter
from collections.abc import Callable
from itertools import filterfalse
from typing import NamedTuple

from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.corpus.extract.kinds import is_mail

from .source import NEARLY_ALL, Source, share_of

_MIN_LINES = 3  # A line or two can have any shape by chance.
_MANY_LINES = 20  # From so many on, the statistics of a file mean something.
_SIGNATURE_BYTES = 1 << 16

_ARPA = re.compile(rb"^[ \t]*\\data\\\s+ngram\s", re.MULTILINE)
_DECIMAL = r"\d+\.\d+"
_FILE = r"\S+\.(?i:wav|flac|mp3|ogg|opus|sph|m4a|tar|ark:\d+)"
_DATA_DIR_FILES = re.compile(r"segments|(utt|spk|reco)2[a-z_]+|\w+\.scp")
_ARPABET = re.compile(r"(A[AEHOWXY]|E[HRY]|I[HXY]|O[WY]|U[HW])[012]?|[CDHJSTZ]H|NG|[B-Z]")
_LONGEST_PHONE = 3  # Letters, on average: most words of a text are longer.
_MIN_CORRELATION = 0.5  # Between a word's numbers of letters and phones. Lexicons are near 0.9.

_COUNT = r"\d{1,15}(?:\.\d+)?(?:[eE][-+]?\d{1,2})?"
_COUNT_LAST = re.compile(rf"(?P<ngram>[^\t]*[^ \t])(?P<gap> *[ \t,;] *)(?P<count>{_COUNT})")
_COUNT_FIRST = re.compile(r"(?P<count>[1-9]\d{0,14})(?P<gap>[ \t,;]+)(?P<ngram>[^\t]+)")
_COUNT_HEADING = re.compile(r'"?(n-?gram|word)s?"?\s*[\t,;]\s*"?(count|freq(uency)?)s?"?', re.I)
_UNIQ_LINE = re.compile(r"(?=[ \d]{6}\d |[ \d]{3}\d ) +[1-9]\d* \S.*")  # GNU's width, and BSD's.
_SINGLETON_SHARE = 0.3  # By Zipf's law, at least so many n-grams have the lowest count.


class OtherFile(NamedTuple):
    title: str
    matches: Callable[[Source], bool]
    remedy: str


def _begins(pattern: str) -> Callable[[Source], bool]:
    signature = re.compile(rb"\s*(?:%s)" % pattern.encode())
    return lambda source: signature.match(source.head[:_SIGNATURE_BYTES]) is not None


def _lines_like(pattern: str) -> Callable[[Source], bool]:
    shape = re.compile(pattern)
    return lambda source: len(source.sample) >= _MIN_LINES and source.share(shape) >= NEARLY_ALL


def _is_xml(source: Source) -> bool:
    """Transcripts have tags too, such as ``<s>`` and ``<noise>``, but none with attributes."""
    if _begins(r"<\?xml|<!(?i:doctype)|<[\w:]+\s+[\w:]+=")(source):
        return True
    root = re.match(rb"\s*<(?![sS]>)(\w+)>\s*<(?![sS]>)", source.head[:_SIGNATURE_BYTES])
    return root is not None and b"</%s>" % root[1] in source.head


def _is_symbol_table(source: Source) -> bool:
    rows = source.rows
    if not rows or share_of([len(row) == 2 for row in rows]) < 1:
        return False
    numbered = [row[1] == str(number) for number, row in enumerate(rows)]
    is_distinct = len({row[0] for row in rows}) == len(rows) >= _MIN_LINES
    return rows[0] == ["<eps>", "0"] or (is_distinct and all(numbered))


def _is_lexicon(source: Source) -> bool:
    """Each line is a word and a few short symbols, more of them for a longer word."""
    is_number = re.compile(_DECIMAL).fullmatch
    rows = [[row[0], *filterfalse(is_number, row[1:])] for row in source.rows]
    phones = [phone for row in rows for phone in row[1:]]
    symbols = set(phones)
    entries = [len(row) > 1 and row[0] not in symbols and not row[0][-1].isdigit() for row in rows]
    if len(rows) < _MIN_LINES or share_of(entries) < NEARLY_ALL:
        return False
    if statistics.fmean(map(len, phones)) > _LONGEST_PHONE:
        return False
    if re.search(r"lexicon|\.dict?$", source.name):
        return True
    is_arpabet = share_of([_ARPABET.fullmatch(phone) for phone in phones]) >= NEARLY_ALL
    if is_arpabet and any(len(phone) > 1 for phone in phones):
        return True
    letters, sounds = [len(row[0]) for row in rows], [len(row) for row in rows]
    if len(rows) < _MANY_LINES or len(set(letters)) == 1 or len(set(sounds)) == 1:
        return False
    return statistics.correlation(letters, sounds) > _MIN_CORRELATION


def _is_data_dir_file(source: Source) -> bool:
    """By its name; or, as in utt2spk, each id starts with the one other field of its line."""
    speakers = [
        len(row) == 2 and len(row[1]) > 2 and row[0].startswith(row[1]) for row in source.rows
    ]
    by_content = len(speakers) >= _MIN_LINES and all(speakers)
    return by_content or _DATA_DIR_FILES.fullmatch(source.name) is not None


_EXPORT = "Export its text with one sentence a line"
_TRANSCRIPTS = "Give the transcripts: the data dir, or its file 'text'"
_ORDER = "Check the order of the arguments"

OTHER_FILES = (
    OtherFile("XML or SGML", _is_xml, _EXPORT),
    OtherFile("contacts in vCards", _begins(r"BEGIN:VCARD"), "Give it as --boost"),
    OtherFile("a Praat TextGrid", _begins(r'File type = "ooTextFile|"ooTextFile'), _EXPORT),
    OtherFile("a CHAT transcript", _begins(r"@UTF8|@Begin"), _EXPORT),
    OtherFile("LaTeX or PostScript", _begins(r"(%.*\s+){0,50}\\documentclass|%!PS"), _EXPORT),
    OtherFile("an HTK label file", _begins(r"#!MLF!#"), _EXPORT),
    OtherFile("a grammar", _begins(r"#ABNF"), "Write it in JSGF"),
    OtherFile("an HTK lattice", _begins(r"(#.*\n\s*){0,50}VERSION=\d"), _ORDER),
    OtherFile("a Git LFS pointer", _begins(r"version https://git-lfs"), "Run git lfs pull"),
    OtherFile("CoNLL annotation", _lines_like(r"[\d.-]+(\t[^\t]+){9}"), _EXPORT),
    OtherFile("an RTTM file", _lines_like(r"(SPEAKER|SPKR-INFO|LEXEME)\s.*<NA>.*"), _TRANSCRIPTS),
    OtherFile("an e-mail", lambda source: is_mail(source.head), "Give it as a file, unchanged"),
    OtherFile("a table of a Kaldi data dir", _is_data_dir_file, _TRANSCRIPTS),
    OtherFile("a list of files", _lines_like(rf"(\S+\s+)?{_FILE}|.*\s{_FILE}\s.*\|"), _TRANSCRIPTS),
    OtherFile(
        "a list of segments",
        _lines_like(rf"\S+\s+\S*[^\s\d.]\S*\s+[\d.]+\s+{_DECIMAL}(\s+\w)?"),
        _TRANSCRIPTS,
    ),
    OtherFile(
        "words or phones with their times",
        _lines_like(rf"(\S+ +)?({_DECIMAL} +{_DECIMAL}|(0|\d{{4,}}) +\d{{4,}}) +[^\d\s]\S*"),
        "Give whole sentences, or convert it to CTM",
    ),
    OtherFile(
        "a lattice or an FST in text form",
        _begins(r"(\S+ ?\n)?(\d+[ \t]\d+([ \t]\S+){1,2}[ \t]-?\d+[.,]\d[-\d.,_e]*[ \t]*\n){3}"),
        _ORDER,
    ),
    OtherFile("a symbol table such as words.txt", _is_symbol_table, "Give it as --vocab"),
    OtherFile("a pronunciation lexicon", _is_lexicon, _ORDER),
)


def refuse_language_model(source: Source) -> None:
    if _ARPA.search(source.head[:_SIGNATURE_BYTES]):
        cause = "expected text, found an ARPA language model"
        raise bad_file(source.path, cause, "Are the arguments swapped? See --help for their order")


def refuse_other_files(source: Source) -> None:
    for kind in OTHER_FILES:
        if kind.matches(source):
            remedy = f"{kind.remedy}; or if it is text after all, give --text-format plain"
            raise bad_file(source.path, f"expected text, found {kind.title}", remedy)


def is_count_file(source: Source) -> bool:
    """Whether it is surely a count file. A number at one end of each line is not enough."""
    if any(map(_COUNT_HEADING.fullmatch, source.sample[:_MIN_LINES])):
        return True
    padded = [_UNIQ_LINE.fullmatch(line) for line in source.indented_sample]
    return (
        _are_counts(source, _COUNT_LAST)
        or _are_counts(source, _COUNT_FIRST)
        or (share_of(padded) >= NEARLY_ALL and all(padded[-1:]) and _first_fields_repeat(source))
    )


def _first_fields_repeat(source: Source) -> bool:
    """Line numbers are padded as counts are, but never come twice."""
    return len({row[0] for row in source.rows}) < len(source.rows)


def _are_counts(source: Source, pattern: re.Pattern[str]) -> bool:
    found = [match for line in source.sample if (match := pattern.fullmatch(line))]
    counts = {match["ngram"].strip('"'): float(match["count"]) for match in found}
    if not counts or len(counts) < NEARLY_ALL * len(source.sample):  # No n-gram comes twice.
        return False
    if "<s>" in counts or "</s>" in counts:
        return True
    if pattern is _COUNT_LAST and all("\t" in match["gap"] for match in found):
        return len(found) >= _MIN_LINES and not all(x.isdigit() for x in counts)
    return _are_prefix_closed(counts) or _follow_zipfs_law(list(counts.values()))


def _are_prefix_closed(counts: dict[str, float]) -> bool:
    """An n-gram's history is listed too, and is at least as frequent."""
    longer = [ngram for ngram in counts if " " in ngram]
    covered = [counts.get(ngram.rpartition(" ")[0], 0) >= counts[ngram] > 0 for ngram in longer]
    return len(longer) >= _MIN_LINES and share_of(covered) >= NEARLY_ALL


def _follow_zipfs_law(counts: list[float]) -> bool:
    """Counts are listed from the highest, or most of them are the lowest."""
    tally = Counter(counts)
    if len(counts) < _MANY_LINES or len(tally) < _MIN_LINES:
        return False
    is_countdown = len(tally) == len(counts) == max(counts) - min(counts) + 1
    is_ranking = counts == sorted(counts, reverse=True) and not is_countdown
    return is_ranking or tally[min(counts)] >= _SINGLETON_SHARE * len(counts)


def count_ambiguity(source: Source) -> str:
    """A warning if a plain text could be a count file, and otherwise ""."""
    found = [match for line in source.sample if (match := _COUNT_LAST.fullmatch(line))]
    worded = {match["ngram"] for match in found if not match["ngram"][-1].isdigit()}
    if len(worded) < max(_MIN_LINES, NEARLY_ALL * len(source.sample)):
        return ""
    return (
        "the number at the end of each line was taken for a word. If this is a count file, "
        "give --text-format counts; to silence this, --text-format plain"
    )
