"""Whether a difference in errors is more than chance. The unit is the utterance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Index

_RESAMPLES = 5000


@dataclass(frozen=True)
class Comparison:
    """How a decode differs from the first.

    Attributes
    ----------
    difference, interval
        Its WER minus the first one's, and the 95% bootstrap interval of that.
    t_test_p, wilcoxon_p : float
        The two-sided p-values of the paired t-test and of Wilcoxon's signed-rank test.
    """

    difference: float
    interval: tuple[float, float]
    t_test_p: float
    wilcoxon_p: float


def bootstrap_interval(errors: Index, words: Index) -> tuple[float, float]:
    """The 95% interval of ``100 · Σ errors / Σ words``, with a fixed seed."""
    pairs, counts = np.unique(np.column_stack([errors, words]), axis=0, return_counts=True)
    draws = np.random.default_rng(0).multinomial(len(errors), counts / len(errors), _RESAMPLES)
    totals = draws @ pairs
    low, high = np.percentile(100 * totals[:, 0] / np.maximum(totals[:, 1], 1), [2.5, 97.5])
    return float(low), float(high)


def compare(errors: Index, baseline: Index, words: Index) -> Comparison:
    """The paired t-test and Wilcoxon's signed-rank test on each utterance's errors."""
    from scipy import stats

    change = errors - baseline
    wilcoxon = float(stats.wilcoxon(change).pvalue) if change.any() else 1.0
    # With no variance the t statistic is undefined, or infinite.
    t_test = float(len(change) < 2 or not change.any())
    if np.ptp(change):
        t_test = float(stats.ttest_1samp(change, 0.0).pvalue)
    difference = 100 * float(change.sum()) / max(int(words.sum()), 1)
    return Comparison(difference, bootstrap_interval(change, words), t_test, wilcoxon)
