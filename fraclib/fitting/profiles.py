"""Profile-likelihood intervals (Raue et al., Bioinformatics 25, 2009)."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from .observations import Array
from .search import Peak, Problem

_STEPS = 25


@dataclass(frozen=True)
class End:
    """One end of an interval in the unit box, and the highest peak met on the way there."""

    share: float
    highest: Peak


class Profiler:
    """Moves one value away from the peak, refitting the others, until the fit is too poor."""

    def __init__(self, problem: Problem, peaks: list[Peak], level: float) -> None:
        peak = peaks[0]  # the highest
        self.problem, self.peak, self.peaks = problem, peak, peaks
        residuals = problem.residuals(problem.means(peak.point), peak.noise)
        slopes = problem.slopes(peak.point, residuals, peak.noise, list(range(len(peak.point))))
        count, free = slopes.shape
        # The floor keeps a direction that the data ignore finite, at ten times the box's side.
        _, singular, directions = np.linalg.svd(slopes, full_matrices=False)
        self.covariance = directions.T / (singular**2 + 0.01) @ directions
        variance = np.diag(self.covariance)
        # On a ridge the floor, not the data, sets the variance: raising the floor shrinks it.
        self._on_ridge = variance > 10 * (1 / (singular**2 + 1)) @ directions**2
        # The F quantile, not chi-squared, since the noise is estimated from the same data.
        drop = count * np.log1p(stats.f.ppf(level, 1, count - free) / (count - free))
        self.targets = np.full(free, np.sqrt(drop))
        if problem.loss.name == "least-squares":
            self.targets *= self._widening(slopes, residuals)

    def _widening(self, slopes: Array, residuals: Array) -> Array:
        """Return how much scatter of uneven size adds to each standard error.

        Counts scatter most where they are large, and those points also steer the fit. This is
        the ratio of the HC3 sandwich error to the plain one, the adjustment of Royall and Tsou
        (J R Stat Soc B 65, 2003), never taken below 1.
        """
        influence = slopes @ self.covariance
        leverage = np.minimum(np.sum(influence * slopes, axis=1), 0.9)
        robust = (residuals / (1 - leverage)) ** 2 @ influence**2
        count, free = slopes.shape
        plain = np.diag(self.covariance) * count / (count - free)
        return np.sqrt(np.maximum(robust / plain, 1))

    def partners(self, axis: int) -> list[int]:
        """Return this axis and those that can undo a change in it, or nothing if none can."""
        spread = np.sqrt(np.diag(self.covariance))
        tied = self._on_ridge & (np.abs(self.covariance[axis]) > 0.3 * spread[axis] * spread)
        return np.flatnonzero(tied).tolist() if tied[axis] and tied.sum() > 1 else []

    def end(self, task: tuple[int, int]) -> End:
        """Find where the profile along an axis, downward (-1) or upward (1), meets its target.

        The root of twice the drop in log-likelihood is close to linear in the distance, so a few
        secant steps suffice. Where no crossing is found, the interval runs to the bound.
        """
        axis, sign = task
        target = self.targets[axis]
        # A separate peak that fits about as well belongs inside: set out from the farthest.
        rivals = [peak for peak in self.peaks if self._root(peak) < 0.95 * target]
        inside = max(rivals, key=lambda peak: sign * peak.point[axis])
        origin = inside.point[axis]
        bound = float(sign > 0)
        room = abs(bound - origin)
        inner, inner_root = 0.0, self._root(inside)
        outer, outer_root = np.inf, np.inf
        highest = self.peak
        heading = sign * self.covariance[axis] / self.covariance[axis, axis]
        distance = min(target * np.sqrt(self.covariance[axis, axis]), 0.1, room)
        for _ in range(_STEPS if room > 1e-6 else 0):
            found = self._refit(
                inside, heading * (distance - inner), axis, origin + sign * distance
            )
            root = np.inf
            if found is not None:
                root = self._root(found)
                highest = max(highest, found, key=lambda peak: peak.log_likelihood)
            if abs(root - target) < 0.01 * target:
                return End(origin + sign * distance * target / root, highest)
            if found is None or root > target:
                outer, outer_root = distance, root
            elif distance >= room:
                break
            else:
                heading = (found.point - inside.point) / (distance - inner)
                inside, inner, inner_root = found, distance, root
            if np.isinf(outer):
                distance = min(distance * min(1.05 * target / max(root, 1e-9), 3), room)
                continue
            share = (target - inner_root) / (outer_root - inner_root) or 0.5
            distance = inner + (outer - inner) * float(np.clip(share, 0.15, 0.9))
            if outer - inner < 0.01 * outer:
                break
        return End(origin + sign * outer if np.isfinite(outer_root) else bound, highest)

    def _root(self, peak: Peak) -> float:
        return float(np.sqrt(2 * max(self.peak.log_likelihood - peak.log_likelihood, 0)))

    def _refit(self, near: Peak, shift: Array, axis: int, share: float) -> Peak | None:
        """Climb with one axis held, from the better of the last point and its continuation."""
        starts = [np.clip(near.point + shift, 0, 1), near.point.copy()]
        for start in starts:
            start[axis] = share
        return self.problem.climb(max(starts, key=self.problem.score), near.noise, axis)
