"""What ``adapt --method topic`` and ``self-adapt`` share. ``--help`` imports this module."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from kaldi_lmadapt.base.settings import Settings, setting

TOPIC_FEATURES = ("term", "lemma", "shared", "all")


@dataclass(frozen=True)
class RescalingSettings(Settings):
    """The default features, terms and steps are those that did best in the paper."""

    topic: str = setting(
        "term",
        "Rescale each term, each lemma, the terms as one, or all words.",
        choices=TOPIC_FEATURES,
    )
    terms: int = setting(5000, "The size of the topic's terminology.", least=1)
    steps: int = setting(1, "The number of the topic's scaling steps.", least=1)
    topic_smoothing: float = setting(
        1.0,
        "Smooth the topic's word frequencies toward the background's, by this many events for "
        "each distinct word.",
        published=0.0,
        least=0,
    )

    @property
    def uses_terms(self) -> bool:
        return self.topic in ("term", "lemma", "shared")

    def unused(self) -> Sequence[str]:
        return () if self.uses_terms else ("terms",)
