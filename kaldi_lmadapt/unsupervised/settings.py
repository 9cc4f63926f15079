"""The choice of each step of unsupervised adaptation."""

from __future__ import annotations

from dataclasses import dataclass

from kaldi_lmadapt.adapt.methods.topic import TopicSettings


@dataclass(frozen=True)
class Settings:
    """`api.unsupervised.self_adapt` explains the fields and has their defaults."""

    ranker: str
    depths: tuple[int, ...]
    order: int
    weighting: str
    topic: TopicSettings | None
    exponent: float
    fit: bool
    cache: bool
    rounds: int
    acoustic_scale: float
    max_arcs: int
