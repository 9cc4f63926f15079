"""Topic adaptation by rescaling words (Lecorvé, Gravier and Sébillot).

    p(w|h) ∝ prior(w|h) · α(w),     α = (topic's probability / prior's probability) ^ exponent

for each feature, which is a set of words. Words in no feature have α = 1.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kaldi_lmadapt.adapt.engine.model import Engine, apply_weights, restrict_to_histories
from kaldi_lmadapt.adapt.method import Method, Task
from kaldi_lmadapt.adapt.result import Adaptation
from kaldi_lmadapt.adapt.tuning.heldout import hold_out, with_recordings
from kaldi_lmadapt.adapt.tuning.search import compass_search
from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Index, totals_by
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.settings import Settings, setting
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.vocabulary import BOS, Vocabulary
from kaldi_lmadapt.ngram.events import Events
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.perplexity import perplexity_of
from kaldi_lmadapt.ngram.stationary import word_frequencies
from kaldi_lmadapt.ngram.sweeps import Layout, forward
from kaldi_lmadapt.retrieve.terminology import TermScorer

FEATURES = ("term", "lemma", "shared", "all")


@dataclass(frozen=True)
class TopicSettings:
    """One feature for each "term" or each "lemma" of the best `terms`, one "shared" by them, or
    one for "all" words. More than one of the `steps` goes on scaling until the targets are met."""

    features: str
    terms: int
    steps: int

    def grouping(self, lexicon: TermScorer, text: Text) -> Index:
        """Each word's feature, or 0 for none."""
        words = np.arange(len(lexicon.lemma))
        if self.features == "all":
            return words
        terms = lexicon.terminology(text, self.terms)
        if self.features == "lemma":  # The paper's equation 14 takes in every form of the lemma.
            return np.where(np.isin(lexicon.lemma, lexicon.lemma[terms]), lexicon.lemma[words], 0)
        return np.where(np.isin(words, terms), words if self.features == "term" else 1, 0)


@dataclass(frozen=True, eq=False)
class Rescaled:
    """A rescaled model that normalises only the histories that it is asked about."""

    prior: BackoffModel
    log_factor: Doubles

    @property
    def vocabulary(self) -> Vocabulary:
        return self.prior.vocabulary

    @property
    def order(self) -> int:
        return self.prior.order

    def score_tokens(self, tokens: Ids) -> Doubles:
        prior, trie = self.prior, self.prior.trie
        history, wanted = trie.walk(tokens)[0], np.zeros(trie.histories, bool)
        wanted[history] = True
        entries, histories, layout = restrict_to_histories(Layout.from_trie(trie), wanted)
        mass = np.exp(math.log(10) * prior.logp[entries] + self.log_factor[trie.word[entries]])
        backoff = 10.0 ** prior.bow[histories].astype(float)
        mass[0] = backoff[0] = 0.0
        log_total = np.zeros(trie.histories)
        log_total[histories] = np.log(forward(layout, mass, backoff).total)
        change = (self.log_factor[tokens] - log_total[history]) / math.log(10)
        return prior.score_tokens(tokens) + np.where(tokens > BOS, change, 0.0)

    def to_backoff_model(self) -> BackoffModel:
        nodes = np.flatnonzero(self.log_factor)
        return apply_weights(self.prior, nodes + 1, self.log_factor[nodes])


def topic_frequencies(text: Text, general: Doubles) -> Doubles:
    """The text's word frequencies, smoothed toward general ones by Witten and Bell's rule."""
    counts = np.bincount(text.tokens[text.tokens > BOS], minlength=len(general))
    types = np.count_nonzero(counts)
    return (counts + types * general) / (counts.sum() + types)


def log_factors(
    prior: BackoffModel, general: Doubles, topic: Doubles, feature: Index, text: Text, steps: int
) -> Doubles:
    """``log α`` for each word, before the exponent. Later steps use the text's histories."""

    def step(expected: Doubles) -> Doubles:
        wanted, found = (totals_by(feature, values, 0) + 1e-12 for values in (topic, expected))
        return np.log(wanted / found)[feature] * (feature > 0)

    weights = step(general)
    if steps > 1:
        histories = Events.from_tokens(prior.trie, text.tokens).history_weights(prior.trie)
        unigrams = np.arange(len(general)) + 1
        engine = Engine(
            Layout.from_trie(prior.trie), *prior.linear(), histories / histories.sum(), unigrams
        )
        for _ in range(1, steps):
            weights += step(np.maximum(engine.evaluate(weights)[1], 0.0))
    return weights


@dataclass(frozen=True)
class TopicOptions(Settings):
    topic: str = setting(
        "term", "Rescale each term, each lemma, the terms as one, or all words.", choices=FEATURES
    )
    terms: int = setting(5000, "The size of the terminology.", least=1)
    steps: int = setting(1, "The number of scaling steps.", least=1)
    exponent: float | None = setting(
        None, "The power of the scaling factors; tuned if not given.", least=0, most=2
    )
    documents: PathLike | None = setting(
        None, "The collection that gives the idf, and not BACKGROUND.", metavar="DOCUMENTS"
    )

    def unused(self) -> Sequence[str]:
        return () if self.exponent is None else ("dev",)


def adapt_topic(task: Task[BackoffModel], options: TopicOptions) -> Adaptation:
    background, text, dev, language = task.background, task.text, task.dev, task.language
    settings, exponent = (
        TopicSettings(options.topic, options.terms, options.steps),
        options.exponent,
    )
    documents = None if options.documents is None else task.load_documents(options.documents)
    general = word_frequencies(background)
    source = general if documents is None else documents
    lexicon = TermScorer.from_index(
        text.vocabulary, source, None if settings.features == "all" else language
    )

    def factors(of: Text) -> Doubles:
        feature, topic = settings.grouping(lexicon, of), topic_frequencies(of, general)
        return log_factors(background, general, topic, feature, of, settings.steps)

    figures = {}
    if exponent is None:
        train, heldout = hold_out(text, dev)
        tuning = factors(train)

        def loss(point: Sequence[float]) -> float:
            model = Rescaled(background, max(point[0], 0.0) * tuning)
            return math.log(perplexity_of(model, heldout).ppl_with_unk)

        exponent = max(compass_search(loss, [0.7], [0.2], 7)[0], 0.0)
        figures = {
            "background": perplexity_of(background, heldout),
            "topic": perplexity_of(Rescaled(background, exponent * tuning), heldout),
        }
    text = with_recordings(text)
    terms = " ".join(text.vocabulary.words[word] for word in lexicon.terminology(text, 5))
    model = Rescaled(background, exponent * factors(text)).to_backoff_model()
    return Adaptation(model, "topic", {"exponent": exponent, "first_terms": terms}, figures)


METHOD = Method(
    adapt_topic, "rescales the text's terms", TopicOptions, ignores=("order",), has_paper=True
)
