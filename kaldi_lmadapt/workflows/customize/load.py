"""Reading what `customize` is given, in the model's own spelling, and choosing its new words."""

from __future__ import annotations

import logging
from collections import defaultdict
from dataclasses import dataclass, field, replace

from kaldi_lmadapt.adapt.methods.boost import Phrases
from kaldi_lmadapt.base.errors import LmAdaptError, bad_file, first_few
from kaldi_lmadapt.corpus.normalize import Normalizer, ReadingRotation, WrittenForms
from kaldi_lmadapt.corpus.options import TextOptions
from kaldi_lmadapt.corpus.read.lists.phrases import DEFAULT_FACTOR
from kaldi_lmadapt.corpus.read.prose_files import read_prose_files
from kaldi_lmadapt.corpus.spelling_check import check_agreement
from kaldi_lmadapt.corpus.text import Text, text_of, without_copies
from kaldi_lmadapt.corpus.vocabulary import FIRST_WORD, Vocabulary
from kaldi_lmadapt.g2p.lexicon import Phones, is_spoken
from kaldi_lmadapt.g2p.user_files import read_overrides
from kaldi_lmadapt.inputs import removals
from kaldi_lmadapt.inputs.models import names_lm
from kaldi_lmadapt.inputs.recordings import Recordings
from kaldi_lmadapt.inputs.templates import load_grammar, spoken_templates
from kaldi_lmadapt.inputs.texts import OneSource, load_prose
from kaldi_lmadapt.ngram.estimate.template_counts import Templates
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.vosk.new_words import WordEditor
from kaldi_lmadapt.vosk.word_choice import choose_words

from .inputs import Input
from .places import public_name
from .rounds import Round
from .speech import Speech, transcript_text

log = logging.getLogger(__name__)


_MAX_NEW_WORD_RATE = 0.4  # Of running words. Prose in the model's language seldom comes near it.
_FEWEST_WORDS_TO_TUNE_ON = 2000  # With a few hundred, a held-out part of the text does better.


def read_domain(this: Round, model: BackoffModel, editor: WordEditor, speech: Speech) -> DomainData:
    """The lexicon is read first, since its words stay whole in the phrases and the text."""
    domain, texts, lists = (
        DomainData(model, editor, this.reading, speech),
        this.used("text"),
        this.used("boost"),
    )
    domain.read_lexicons(this.used("lexicon"))
    domain.read_phrases({line: each for each in lists for line in each.recorded.boosts})
    domain.read_templates(this.used("templates"), this.used("slot"))
    if texts:
        domain.read_text(texts, this.options.max_new_words)
        domain.read_dev(this.used("dev"))
    if speech.learn and speech.learn.transcripts:
        domain.read_transcripts(speech.learn, this.options.max_new_words)
    _boost_lone_lexicons(this, domain)
    if entries := _removals(this, domain):
        domain.remove(entries)
    if not (
        texts
        or domain.templates
        or speech.learn
        or domain.phrases
        or editor.removed
        or this.earlier
    ):
        is_removal = entries and not (lists or domain.corrected)
        cause = "no word can be removed" if is_removal else "no phrase can be boosted"
        raise LmAdaptError(f"{cause}, so nothing would change. See the warnings.")
    _warn_of_idle_corrections(domain)
    domain.read_sources(this.used("also"))
    return domain


def _boost_lone_lexicons(this: Round, domain: DomainData) -> None:
    """A lexicon that is all there is stands for a list of phrases, and goes on doing so.

    One that is given alone in a later round corrects words, and boosts only those that are new.
    """
    is_all = all(each.role not in ("text", "templates", "boost") for each in this.inputs)
    before, known, lines = this.boosted_before, domain.vocabulary, {}
    for word, (written, lexicon) in domain.corrected.items():
        is_wanted = is_all or word not in known or (word,) in before
        if lexicon.recorded.is_alone and is_wanted and (word,) not in domain.phrases:
            lines[written] = lexicon
    domain.read_phrases(lines)


def _removals(this: Round, domain: DomainData) -> list[str]:
    """Those that an earlier round has taken out matter only if they would come back."""
    entries: list[str] = []
    for each in this.used("remove"):
        own = each.recorded.removals
        is_done = this.continues and not each.is_new
        entries += removals.spelled_as_in(own, domain.vocabulary, this.reading) if is_done else own
    return list(dict.fromkeys(entries))


def _warn_of_idle_corrections(domain: DomainData) -> None:
    vocabulary, idle = domain.vocabulary, defaultdict(list)
    for word, (written, lexicon) in domain.corrected.items():
        if word not in vocabulary and word not in domain.left_out:
            idle[lexicon.name].append(written)
    for name, words in idle.items():
        log.warning(
            "%s: these words are in no text, so they are not added: %s. List them in --boost",
            name,
            first_few(words),
        )


@dataclass(eq=False)
class DomainData:
    """The user's text and phrases, gathered step by step. Their new words go to `editor`."""

    model: BackoffModel
    editor: WordEditor
    reading: TextOptions
    speech: Speech
    text: Text | None = None
    dev: Text | None = None
    templates: Templates | None = None
    transcripts: Text | None = None
    sources: list[OneSource] = field(default_factory=list)
    phrases: Phrases = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    # The words of the user's lexicons in the model's spelling: how each is written, and where.
    corrected: dict[str, tuple[str, Input]] = field(default_factory=dict)
    # The name of the list that has a word, and the first group and name of each file of the text.
    listed_in: dict[str, str] = field(default_factory=dict)
    files: list[tuple[int, str]] = field(default_factory=list)
    _extended: tuple[Vocabulary, list[str], Vocabulary] | None = None

    @property
    def vocabulary(self) -> Vocabulary:
        return self.with_added_words(self.model.vocabulary)

    def with_added_words(self, known: Vocabulary) -> Vocabulary:
        """The last result is kept, since a large vocabulary takes a second to make and index."""
        added = list(self.editor.added)
        if not (self._extended and self._extended[0] is known and self._extended[1] == added):
            self._extended = known, added, known.extended(added)
        return self._extended[2]

    def read_lexicons(self, lexicons: list[Input]) -> None:
        """A word that is in several has its pronunciations from the last."""
        spelled = self.normalizer().spelled
        overrides: dict[str, dict[str, list[Phones]]] = {}
        for each in lexicons:
            own: dict[str, dict[str, list[Phones]]] = defaultdict(dict)
            for written, variants in self._pronunciations(each).items():
                word = spelled(written)
                own[word][written] = variants
                self.corrected[word] = written, each
                self.listed_in[word] = each.recorded.place.name
            overrides |= own
        if self.editor.obstacle:
            return
        for spellings in overrides.values():
            self.editor.pronouncer.override(spellings)
        if known := [word for word in self.corrected if word in self.model.vocabulary]:
            self.editor.add(known, {})

    def _pronunciations(self, lexicon: Input) -> dict[str, list[Phones]]:
        recorded = lexicon.recorded
        if lexicon.is_new and self.editor.obstacle:
            cause = f"pronunciations cannot be added, because {self.editor.obstacle}"
            raise bad_file(lexicon.name, cause, "Leave out --lexicon")
        if lexicon.is_new:
            read = read_overrides(lexicon.source, self.editor.pronouncer, recorded.encoding)
            recorded.corrections = {word: list(map(" ".join, own)) for word, own in read.items()}
        return {w: [tuple(each.split()) for each in own] for w, own in recorded.corrections.items()}

    def read_phrases(self, lines: dict[str, Input]) -> None:
        """Each line comes with its list. Every word is meant, so none is taken for a typo."""
        if not lines:
            return
        normalizer, phrases = self.normalizer(), {}
        for line, spoken in zip(lines, normalizer.sentences(lines, "the phrases"), strict=True):
            recorded = lines[line].recorded
            phrases[tuple(spoken.split())] = recorded.boosts.get(line, DEFAULT_FACTOR)
            self.listed_in |= dict.fromkeys(spoken.split(), recorded.place.name)
        if () in phrases:
            empty = next(line for line in lines if not normalizer.sentence(line))
            raise LmAdaptError(f"the phrase {empty!r} has no word. Remove it from --boost.")
        words = list(dict.fromkeys(word for phrase in phrases for word in phrase))
        missing = self._add(words, normalizer.unknown_words(text_of(lines)))
        self.phrases |= {p: f for p, f in phrases.items() if missing.keys().isdisjoint(p)}
        for reason in dict.fromkeys(missing.values()):
            lost = first_few([word for word in missing if missing[word] == reason])
            log.warning("the phrases with %s are not boosted: %s", lost, reason)

    def read_templates(self, files: list[Input], lists: list[Input]) -> None:
        """As with the phrases, every word is meant, and there is no limit on their number."""
        slots: dict[str, dict[str, float]] = defaultdict(dict)
        for each in lists if files or any(each.is_new for each in lists) else []:
            slots[each.recorded.slot] |= each.recorded.boosts
        encoding = files[-1].recorded.encoding if files else None
        reading = replace(self.reading, normalize=True, encoding=encoding)
        if (grammar := load_grammar([each.source for each in files], slots, reading)) is None:
            return
        known = self.model.vocabulary.extended(list(self.corrected))
        self.templates = found = spoken_templates(grammar, known, reading, self.model)
        written = [phrase for label in found.automaton.labels for phrase in label.phrases]
        names = {line: each.recorded.place.name for each in lists for line in each.recorded.boosts}
        for phrase, words in zip(written, found.spoken, strict=True):
            self.listed_in |= dict.fromkeys(words, names.get(phrase, "the templates"))
        forms = self.normalizer().unknown_words(text_of(dict.fromkeys(written)))
        missing = self._add(found.words, forms)
        for reason in dict.fromkeys(missing.values()):
            lost = first_few([word for word in missing if missing[word] == reason])
            log.warning("%s: left out %s: %s", found.name, lost, reason)

    def read_text(self, texts: list[Input], most_new_words: int) -> None:
        prose, self.files = _read_prose(texts)
        self.text = self._with_words_added(prose, most_new_words)

    def read_transcripts(self, recordings: Recordings, most_new_words: int) -> None:
        """Enough of them are the best text to tune on, unless the user has named one."""
        earlier = {*self.editor.added, *self.left_out}
        room = max(most_new_words - len(self.editor.added), 0)
        self.transcripts = self._with_words_added(transcript_text(recordings), room)
        own = {*self.editor.added, *self.left_out} - earlier
        self.listed_in |= dict.fromkeys(own, "--recordings")
        if self.text and not self.dev and self.transcripts.words >= _FEWEST_WORDS_TO_TUNE_ON:
            self.dev = self.transcripts

    def _with_words_added(self, prose: Text, most_new_words: int) -> Text:
        normalizer = self.normalizer()
        text = normalizer.text(prose, ReadingRotation())
        unknown = normalizer.unknown_words(prose)
        known = [word for word in text.vocabulary.words[FIRST_WORD:] if word not in unknown]
        candidates = {word: unknown[word] for word in unknown if word not in self.editor.added}
        if self.editor.obstacle:
            self._add(list(candidates), unknown)
        else:
            choice = choose_words(candidates, text, self.model, most_new_words)
            self.left_out |= choice.left_out
            self._add([*choice.chosen, *filter(is_spoken, known)], unknown)
        check_agreement(text, self.vocabulary, allow_oov=self.reading.allow_oov)
        self._warn_if_mostly_new(text)
        return text

    def remove(self, entries: list[str]) -> None:
        """Removal wins over the text, the phrases and the lexicon, so it comes after them."""
        listed = self.editor.words.listed if self.editor.words else []
        had = self.model.vocabulary.extended(listed)
        known = had.extended(list(self.editor.added))
        words = removals.words_to_remove(entries, known, self.reading)
        if self.text is not None:
            removals.warn_if_in_text(words, self.text)
        if corrected := [word for word in words if word in self.corrected]:
            log.warning("--remove: words of --lexicon that are removed: %s", first_few(corrected))
        self.phrases = removals.phrases_without(self.phrases, words, known)
        for word in words:
            self.editor.added.pop(word, None)
            if word in had:
                self.editor.removed.add(word)
            else:
                self.left_out[word] = "it is listed in --remove"

    def read_dev(self, texts: list[Input]) -> None:
        self.dev = self._normalized(texts) if texts else None

    def read_sources(self, sources: list[Input]) -> None:
        for each in sources:
            self.sources.append(each.source if names_lm(each.source) else self._normalized([each]))

    def _warn_if_mostly_new(self, text: Text) -> None:
        """That is right for a catalogue, and wrong for another language in the same letters."""
        words, known = text.vocabulary.words, self.model.vocabulary
        is_new = [word in self.editor.added and word not in known for word in words]
        share = text.word_counts()[is_new].sum() / text.words
        if share > _MAX_NEW_WORD_RATE:
            log.warning(
                "%s: %.0f%% of its words are new to the model. Check that it is in its language",
                text.name,
                100 * share,
            )

    def _add(self, words: list[str], forms: dict[str, WrittenForms]) -> dict[str, str]:
        """Make the recogniser able to output these words. Returns the rest, with the reasons."""
        if self.editor.obstacle:
            unknown = [word for word in words if word not in self.model.vocabulary]
            missing = dict.fromkeys(unknown, self.editor.obstacle)
        else:
            written = {word: each.spelling for word, each in forms.items()}
            missing = self.editor.add(self.editor.unspoken(words), written)
        self.left_out |= missing
        return missing

    def normalizer(self) -> Normalizer:
        """A word of the user's lexicon, such as "mp3", stays whole, as the model's own do."""
        vocabulary = self.model.vocabulary.extended(list(self.corrected))
        return Normalizer(vocabulary, self.reading.language, model=self.model)

    def _normalized(self, texts: list[Input]) -> Text:
        return self.normalizer().text(_read_prose(texts)[0], ReadingRotation())


def _read_prose(texts: list[Input]) -> tuple[Text, list[tuple[int, str]]]:
    """The texts joined, and the first group and the name of each of their files."""
    parts: list[Text] = []
    names: dict[str, str] = {}
    for each in texts:
        recorded = each.recorded
        if isinstance(each.source, Text):
            own = [replace(each.source, name=each.name)]
        else:
            own = read_prose_files(each.source, recorded.encoding, recorded.format)
            names |= {part.name: public_name(part.name, each.source) for part in own}
        recorded.words = sum(part.words for part in own)
        parts += own
    parts, files, groups = list(without_copies(parts)), [], 0
    for part in parts:
        files.append((groups, names.get(part.name, part.name)))
        groups += int(part.groups.max()) + 1
    name = first_few([each.name for each in texts], 3)
    return replace(load_prose(parts, TextOptions()), name=name), files
