"""What an adaptation method returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.perplexity import Perplexity


@dataclass(frozen=True)
class Adaptation:
    """The adapted model, and how it came about.

    Attributes
    ----------
    model : BackoffModel
        The adapted model.
    method : str
        The method's name.
    settings : dict
        What the method chose or reached.
    heldout : dict of str to Perplexity
        How the background and the method's candidates did on held-out in-domain text.
    trace : list of float
        The objective per in-domain event after each iteration of the fit.
    new_words : list of str
        The words that the background lacked, those most frequent in the text first.
    general_share : float
        The share of speech that the model expects to be general.
    general_cost : float
        The model's perplexity on text drawn from the background, over the background's own.
    sources : dict of str to dict
        For each further source, its "weight" in an interpolation on held-out text, and the share
        of that perplexity which it takes off, its "gain". Both are 0 if it was left out. A text
        has "words" too: the size of the part that is most like the domain.
    removed_words : list of str
        The words that were taken out, in the model's spelling.
    error_training : dict
        Empty without N-best lists for the dev set. "one_best_wer" is the recogniser's own WER on
        them. "wer_before" and "wer_after" learning from its errors are cross-validated, and
        "interval" is the 95% interval of their difference. "lmwt" and "wip" are the LM weight and
        word penalty to use. "ngrams" counts the learned weights, and is 0 if nothing was found.
    background_ngrams : int
        How many n-grams the background had, to compare with the sum of the model's `ngram_counts`.
    """

    model: BackoffModel
    method: str
    settings: dict[str, float | str] = field(default_factory=dict)
    heldout: dict[str, Perplexity] = field(default_factory=dict)
    trace: list[float] = field(default_factory=list)
    new_words: list[str] = field(default_factory=list)
    general_share: float = 0.0
    general_cost: float = 1.0
    sources: dict[str, dict[str, float]] = field(default_factory=dict)
    removed_words: list[str] = field(default_factory=list)
    error_training: dict[str, Any] = field(default_factory=dict)
    background_ngrams: int = 0

    @property
    def perplexities(self) -> dict[str, float]:
        """The held-out perplexities, with unknown words scored as the model's unknown word."""
        return {name: figures.ppl_with_unk for name, figures in self.heldout.items()}
