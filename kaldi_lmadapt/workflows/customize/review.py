"""What `customize` makes of its inputs, in a form that the user can check."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from kaldi_lmadapt.base.files.reading import text_lines
from kaldi_lmadapt.base.files.writing import write_lines
from kaldi_lmadapt.corpus.text import text_of
from kaldi_lmadapt.corpus.vocabulary import Vocabulary
from kaldi_lmadapt.g2p.lexicon import Phones
from kaldi_lmadapt.g2p.sounds_like import SoundsLike
from kaldi_lmadapt.vosk.copying import NEW_WORDS
from kaldi_lmadapt.vosk.folder import Folder

from .inputs import Input
from .load import DomainData
from .rounds import Round

_COLUMNS = ("word", "count", "source", "sounds like", "left out because")
_COMMON_WORDS = 5000  # They show which letters usually stand for a sound.


@dataclass(frozen=True, kw_only=True)
class CustomizationPlan:
    """What `customize` makes of its inputs. A dry run returns this.

    Attributes
    ----------
    inputs : list of dict
        Each input's "name" and "role", such as "text" or "boost", and a text's number of "words".
        Its "state" is "new", or for one of an earlier run, "unchanged" or "not found".
    boosted : dict of str to float
        The phrases in the model's spelling, with their factors.
    removed : list of str
        The words that are taken out.
    words : list of dict
        For each "word" that is added, corrected or left out: its "count" in the text, the "source"
        that has it most often, and either what it "sounds_like" or why it is "left_out".
    """

    inputs: list[dict[str, str | int]] = field(default_factory=list)
    boosted: dict[str, float] = field(default_factory=dict)
    removed: list[str] = field(default_factory=list)
    words: list[dict[str, str | int]] = field(default_factory=list)


def plan_of(this: Round, domain: DomainData) -> CustomizationPlan:
    return CustomizationPlan(
        inputs=[_described(each) for each in this.inputs],
        boosted={" ".join(phrase): factor for phrase, factor in domain.phrases.items()},
        removed=sorted(domain.editor.removed),
        words=sorted(
            _reviewed(domain), key=lambda row: (bool(row["left_out"]), -int(row["count"]))
        ),
    )


def write_review(plan: CustomizationPlan, target: Folder, *, keep_earlier: bool) -> None:
    path, rows = target.path / NEW_WORDS, [list(map(str, row.values())) for row in plan.words]
    if keep_earlier and path.exists():
        changed = {*plan.removed, *(row[0] for row in rows)}
        earlier = [line.split("\t") for _, line in text_lines(path)][1:]
        rows += [row for row in earlier if row[0] not in changed]
    write_lines(path, map("\t".join, [_COLUMNS, *rows]))


def _described(each: Input) -> dict[str, str | int]:
    state = "new" if each.is_new else "not found" if each.source is None else "unchanged"
    return {"name": each.name, "role": each.role, "words": each.recorded.words, "state": state}


def _reviewed(domain: DomainData) -> Iterator[dict[str, str | int]]:
    added = domain.editor.added
    words = list(dict.fromkeys([*added, *domain.left_out]))
    found, sounds = _occurrences(words, domain), _sounds(added, domain) if added else {}
    said = domain.transcripts or text_of([])
    spoken = dict(zip(said.vocabulary.words, said.word_counts().tolist(), strict=True))
    for word in words:
        count, source = found.get(word, (0, ""))
        yield {
            "word": word,
            "count": count + spoken.get(word, 0),
            "source": " ".join(domain.listed_in.get(word, source).split()),
            "sounds_like": sounds.get(word, ""),
            "left_out": "" if word in added else domain.left_out[word],
        }


def _occurrences(words: list[str], domain: DomainData) -> dict[str, tuple[int, str]]:
    """Each word's count in the text, and the file that has it most often."""
    if (text := domain.text) is None:
        return {}
    starts, names = zip(*domain.files, strict=True)
    files = np.searchsorted(starts, text.groups, "right") - 1
    is_wanted = Vocabulary(words).ids(text.vocabulary.words, -1) >= 0
    keys = text.tokens * np.int64(len(names)) + np.repeat(files, np.diff(text.offsets))
    keys, counts = np.unique(keys[is_wanted[text.tokens]], return_counts=True)
    found: dict[str, tuple[int, str]] = {}
    for at in np.argsort(-counts, kind="stable").tolist():
        word, file = divmod(int(keys[at]), len(names))
        count, name = found.get(text.vocabulary.words[word], (0, names[file]))
        found[text.vocabulary.words[word]] = count + int(counts[at]), name
    return found


def _sounds(added: dict[str, list[Phones]], domain: DomainData) -> dict[str, str]:
    """Phones that have names are readable as they are."""
    if not all(phone.isdecimal() for own in added.values() for each in own for phone in each):
        return {word: " | ".join(map(" ".join, own)) for word, own in added.items()}
    model, lexicon = domain.model, domain.editor.lexicon
    unigrams, known = model.logp[model.trie.level(1)], model.vocabulary
    common = np.argsort(-unigrams, kind="stable")[:_COMMON_WORDS].tolist()
    words = lexicon.words_within([phones for own in added.values() for phones in own])
    words += [known.words[word] for word in common if known.words[word] in lexicon]
    in_lm = [word for word in words if word in known]
    spell = SoundsLike(
        {word: lexicon[word] for word in words if word not in added},
        dict(zip(in_lm, unigrams[known.ids(in_lm)].tolist(), strict=True)),
    ).spell
    return {word: " | ".join(dict.fromkeys(map(spell, own))) for word, own in added.items()}
