"""The pairs of frequency and borehole depth that a relation is fitted to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Sample:
    """One entry per borehole."""

    f0: np.ndarray
    depth: np.ndarray
    #: In Hz; NaN where unknown.
    f0_std: np.ndarray
    #: False where the borehole ended above bedrock, so that its depth is a minimum.
    reached: np.ndarray
    #: Boreholes that share a position or a station share a number: they are one piece of evidence.
    site: np.ndarray

    @classmethod
    def of(
        cls,
        f0: ArrayLike,
        depth: ArrayLike,
        f0_std: ArrayLike = np.nan,
        reached: ArrayLike = True,
        site: ArrayLike | None = None,
    ) -> Sample:
        f0 = np.asarray(f0, dtype=float)
        return cls(
            f0,
            np.asarray(depth, dtype=float),
            np.broadcast_to(np.asarray(f0_std, dtype=float), f0.shape),
            np.broadcast_to(np.asarray(reached, dtype=bool), f0.shape),
            np.arange(len(f0)) if site is None else np.asarray(site),
        )

    def __len__(self) -> int:
        return len(self.f0)

    def select(self, rows: np.ndarray) -> Sample:
        return Sample(self.f0[rows], self.depth[rows], self.f0_std[rows], self.reached[rows], self.site[rows])

    @property
    def sites_on_bedrock(self) -> int:
        return len(np.unique(self.site[self.reached]))

    @property
    def has_f0_errors(self) -> bool:
        return bool(np.any(self.f0_std > 0))

    @property
    def f0_error(self) -> np.ndarray:
        """σf/f0. A borehole that states none takes the median of the others, or 0 if none does."""
        known = self.f0_std > 0
        error = self.f0_std / self.f0
        return np.where(known, error, np.median(error[known]) if known.any() else 0.0)
