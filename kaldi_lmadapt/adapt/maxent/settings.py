"""The choices that shape a hierarchical maximum-entropy model. ``--help`` imports this module."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from kaldi_lmadapt.base.errors import LmAdaptError
from kaldi_lmadapt.base.settings import Settings, setting

DEFAULT_ORDER = 3


class Variances(NamedTuple):
    """σ*², and σ_d² for each domain, in equation 4 of Alumäe and Kurimo."""

    shared: float
    background: float
    domain: float
    others: tuple[float, ...] = ()


@dataclass(frozen=True)
class MaxentSettings(Settings):
    # Within these bounds the prior's matrix keeps its precision. Far inside them a weight is
    # already pinned, or free.
    variances: Sequence[float] | None = setting(
        None,
        "The global, background and in-domain variances; tuned if not given.",
        least=1e-6,
        most=1e9,
        metavar="X,X,X",
    )
    # The background's rare trigrams would take most of the memory, and add little.
    cutoffs: Sequence[int] = setting(
        (0, 1, 2),
        "The least count of a feature in both texts together, by order.",
        published=(2, 2, 2),
        least=0,
    )
    keep_domain: bool = setting(
        True, "Make every n-gram of TEXT a feature, whatever the cut-offs.", published=False
    )
    class_histories: bool = setting(
        True, "With --classes, make features of the earlier words' classes too.", published=False
    )
    shrink: bool = setting(
        True, "Correct the in-domain weights by groups, on held-out text.", published=False
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.variances is not None and len(self.variances) != 3:
            cause = "--variances must be three numbers: global, background and in-domain"
            raise LmAdaptError(f"{cause}, as in 1.5,0.7,0.15.")

    def unused(self) -> Sequence[str]:
        return () if self.needs_heldout else ("dev",)

    @property
    def needs_heldout(self) -> bool:
        return self.shrink or self.variances is None

    @property
    def domain_weight(self) -> int:
        """What an in-domain occurrence counts toward a cut-off."""
        return max(1, *self.cutoffs) if self.keep_domain else 1

    def cutoffs_from(self, order: int) -> Sequence[int]:
        """The cut-off of an order, and then those of the higher ones. The last serves the rest."""
        return self.cutoffs[min(order, len(self.cutoffs)) - 1 :]
