"""The steps that every hierarchical model takes: tune on held-out text, refit, and shrink."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Protocol, TypeVar

from kaldi_lmadapt.base.compute.arrays import Doubles

from .prior import DomainCounts, Hierarchy
from .shrinkage import Shrinkage

log = logging.getLogger(__name__)

_Text = TypeVar("_Text")
_Counted = TypeVar("_Counted", contravariant=True)


class Space(Protocol[_Counted]):
    """A set of features, which can be counted in a text."""

    def sample(self, text: _Counted) -> DomainCounts: ...


_Space = TypeVar("_Space", bound=Space)  # type: ignore[type-arg]


def train_hierarchy(
    space_for: Callable[[_Text], _Space],
    background: _Text,
    train: _Text,
    heldout: _Text,
    whole: _Text | None,
    *,
    shrink: bool = True,
) -> tuple[_Space, Doubles]:
    """The features and their in-domain weights, refitted on `whole` if `heldout` is part of it."""
    space = space_for(train)
    hierarchy = Hierarchy(space.sample(background), space.sample(train))
    dev = space.sample(heldout)
    variances = hierarchy.tune(dev)
    log.info(
        "%s features; variances: global %.3g, background %.3g, in-domain %.3g",
        f"{len(dev.count):,}",
        *variances,
    )
    weights = hierarchy.fit(variances)
    amounts = Shrinkage(hierarchy).tune(dev) if shrink else None
    if whole is not None:
        del hierarchy, dev, weights
        space = space_for(whole)
        hierarchy = Hierarchy(space.sample(background), space.sample(whole))
        weights = hierarchy.fit(variances)
    return space, weights if amounts is None else Shrinkage(hierarchy).weights(amounts)
