"""Adapting each LM of a Vosk folder, within the size that its original allows."""

from __future__ import annotations

from dataclasses import dataclass, replace

from kaldi_lmadapt.adapt.general import LITTLE_TEXT
from kaldi_lmadapt.adapt.methods import templates
from kaldi_lmadapt.adapt.methods.boost import boosted, with_frequencies_of
from kaldi_lmadapt.adapt.result import Adaptation
from kaldi_lmadapt.adapt.table import DEFAULT_METHOD, METHODS
from kaldi_lmadapt.base.memory import release_freed
from kaldi_lmadapt.corpus.options import TextOptions
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.change_vocabulary import with_vocabulary, without_words
from kaldi_lmadapt.ngram.estimate.template_counts import (
    MOST_NGRAMS,
    TemplateCounts,
    count_templates,
)
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.vosk import copying, finishing, rescoring
from kaldi_lmadapt.vosk.folder import Folder
from kaldi_lmadapt.vosk.grammar import Grammar, gr_size, read_output_words, write_gr
from kaldi_lmadapt.vosk.settings import MOST_GROWTH
from kaldi_lmadapt.vosk.words import Words
from kaldi_lmadapt.workflows.adapt.request import AdaptRequest
from kaldi_lmadapt.workflows.adapt.run import adapt, pruned_for_boosting

from .learning import Lesson
from .load import DomainData
from .record import Sizes
from .rounds import Round

# By default templates add a few megabytes at most, and more only for long lists.
_TEMPLATE_NGRAMS, _NGRAMS_PER_WORD = 300_000, 20

Kept = dict[int, Adaptation]  # By the identity of the old LM.


@dataclass(frozen=True, eq=False)
class Lms:
    """The LMs that are to be adapted. A folder has one or both."""

    grammar: Grammar | None
    first_pass: BackoffModel | None
    second_pass: BackoffModel | None


@dataclass(frozen=True)
class FolderWriter:
    """Adapts a folder's LMs, and writes them into `target`. `sizes` are the original's.

    Where a draft is written first, the LMs as adapted to the text are `kept` for the final folder.
    """

    this: Round
    domain: DomainData
    sizes: Sizes
    target: Folder
    kept: Kept | None = None
    lesson: Lesson | None = None

    def write(self, lms: Lms, *, is_last: bool = True) -> Adaptation:
        """Returns the last of the LMs."""
        editor = self.domain.editor
        words = editor.write(self.target, is_last=is_last)
        release_freed()
        if lms.grammar and lms.first_pass and words:
            adaptation = self.write_first_pass(lms.first_pass, lms.grammar, words)
        if lms.second_pass:
            adaptation = self.write_second_pass(lms.second_pass, words)
        rescoring.settle_rnnlm(editor.words, words, self.target)
        return adaptation

    def write_first_pass(self, old: BackoffModel, grammar: Grammar, words: Words) -> Adaptation:
        result, target = self._adapted(old), self.target
        max_ngrams = None if target.rescores else self.this.options.max_ngrams
        counts = self._template_counts(result.model, max_ngrams)
        if max_ngrams is not None:
            model = self._pruned(result.model, max_ngrams, counts)
        else:
            ngrams = self.sizes.first_pass_ngrams or sum(old.ngram_counts)
            # Templates add to the LM, and none of the old n-grams makes way for their words.
            fewest = (ngrams if counts else ngrams // 2) + len(result.model.vocabulary)
            most = self._first_pass_bytes(old, grammar)
            model = finishing.within_bytes(
                result.model, lambda each: gr_size(each, words, grammar), most, fewest
            )
        result = self._boosted(self._with_templates(result, model, counts), old)
        if target.is_static:
            self.domain.editor.write_static_graph(result.model, words, target)
        else:
            write_gr(result.model, words, grammar, target)
        if target.rescores or target.is_static:
            rescoring.write_subtracted_lm(result.model, words, target)
        return result

    def _first_pass_bytes(self, old: BackoffModel, grammar: Grammar) -> int:
        """How large the new grammar may be. A static graph grows with it."""
        size = self.sizes.first_pass_bytes or grammar_bytes(self.target, old, grammar)
        most = int((1 + MOST_GROWTH) * size)
        if self.target.is_static or self.target.rescores:  # Each file grows by its own share.
            return most
        others = copying.folder_size(self.target) - self.target.gr.stat().st_size
        return min(most, int((1 + MOST_GROWTH) * self.sizes.folder_bytes) - others)

    def write_second_pass(self, old: BackoffModel, words: Words | None) -> Adaptation:
        result = self._adapted(old)
        ngrams = self.sizes.rescoring_ngrams or sum(old.ngram_counts)
        max_ngrams = self.this.options.max_ngrams
        counts = self._template_counts(result.model, max_ngrams)
        most = max_ngrams or int((1 + MOST_GROWTH) * ngrams)
        model = self._pruned(result.model, most, counts if max_ngrams else None)
        result = self._boosted(self._with_templates(result, model, counts), old)
        ids = words.by_id if words else read_output_words(self.target)
        rescoring.write_rescoring_lm(result.model, ids, self.target)
        return result

    def _template_counts(
        self, model: BackoffModel, max_ngrams: int | None
    ) -> TemplateCounts | None:
        if (found := self.domain.templates) is None:
            return None
        if max_ngrams is not None:
            return templates.counted_within(found, model, model.order, max_ngrams)
        most = min(_TEMPLATE_NGRAMS + _NGRAMS_PER_WORD * len(found.words), MOST_NGRAMS)
        return count_templates(found, model.vocabulary, model.order, most)

    def _pruned(
        self, model: BackoffModel, most: int, counts: TemplateCounts | None
    ) -> BackoffModel:
        room = most - (counts.ngrams if counts else 0)
        return pruned_for_boosting(model, room, self.domain.phrases)

    def _with_templates(
        self, result: Adaptation, pruned: BackoffModel, counts: TemplateCounts | None
    ) -> Adaptation:
        result, general = replace(result, model=pruned), self.this.options.general
        if counts is None:
            return result
        beside_text = any(each.role in ("text", "recordings") for each in self.this.inputs)
        return templates.with_templates(result, counts, general, beside_text=beside_text)

    def _adapted(self, old: BackoffModel) -> Adaptation:
        """Words are removed afterwards, so that the text still teaches the n-grams around them."""
        kept, removed = {} if self.kept is None else self.kept, sorted(self.domain.editor.removed)
        result = kept[id(old)] = kept.get(id(old)) or self._adapted_to_text(old)
        if self.lesson:
            result = self.lesson.applied_to(result, old)
        return replace(result, model=without_words(result.model, removed), removed_words=removed)

    def _adapted_to_text(self, old: BackoffModel) -> Adaptation:
        domain = self.domain
        vocabulary = domain.with_added_words(old.vocabulary)
        if domain.text is None:
            listed = "boost" if domain.phrases else "remove"
            listed = templates.METHOD_NAME if domain.templates else listed
            method = "recordings" if domain.speech.learn else listed
            return Adaptation(with_vocabulary(old, vocabulary), method)
        checked = TextOptions(language=domain.reading.language, allow_oov=True)
        request = AdaptRequest(
            old,
            domain.text.over(vocabulary),
            METHODS[DEFAULT_METHOD].settings(),
            dev=domain.dev and domain.dev.over(vocabulary),
            also=domain.sources,
            vocab=vocabulary,
            general=self._general_share(domain.text),
            reading=checked,
            warns_of_cost=False,
        )
        result = adapt(request)
        model = finishing.without_more_unknowns(result.model, old, domain.text)
        return replace(result, model=model)

    def _general_share(self, text: Text) -> float | None:
        """In a model that is adapted further, the earlier texts keep their share of the speech.

        A short text cannot be trusted with its own share, and the usual protection holds.
        """
        general, used = self.this.options.general, self.this.used("text")
        texts = (each for each in self.this.inputs if each.role == "text" and each not in used)
        earlier = sum(each.recorded.words for each in texts)
        if not earlier or (general is None and text.words < LITTLE_TEXT):
            return general
        return 1 - (1 - (general or 0.0)) * text.words / (text.words + earlier)

    def _boosted(self, result: Adaptation, old: BackoffModel) -> Adaptation:
        """What `old` has boosted already is brought back to its frequency there."""
        model = result.model
        known, before = model.vocabulary, self.this.boosted_before if self.this.continues else {}
        phrases = {p: f for p, f in self.domain.phrases.items() if all(w in known for w in p)}
        kept = {
            phrase: phrases.get(phrase, 1.0) / factor
            for phrase, factor in before.items()
            if all(word in known and word in old.vocabulary for word in phrase)
        }
        model = boosted(
            model, {p: phrases[p] for p in phrases if p not in kept}, for_recogniser=True
        )
        model = with_frequencies_of(model, old, kept)
        new_words = [word for word in self.domain.editor.added if word not in old.vocabulary]
        return replace(result, model=model, new_words=new_words)


def grammar_bytes(folder: Folder, model: BackoffModel | None, grammar: Grammar | None) -> int:
    if not (model and grammar):
        return 0
    return gr_size(model, grammar.words, grammar) if folder.is_static else folder.gr.stat().st_size
