"""LBSPR's equilibrium model of growth-type groups, after Hordyk and others (2016). Problems are the last axis.

    Z(j)     = (M/k) (1 + (F/M) S(middle(j) - c u(j)))
    n(j+1,g) = n(j,g) ((Linf(g) - e(j+1))/(Linf(g) - e(j)))^Z(j),  and 0 once an edge e passes Linf(g)
    D(j,g)   = (n(j,g) - n(j+1,g))/Z(j)

Parameters are the logs of SL50/Linf, (SL95 - SL50)/Linf and F/M.
"""

from dataclasses import dataclass, replace

import numpy as np

from procedures.estimators.minimising import minimise
from procedures.series import ordered_sum

FEWEST_GROUPS, MOST_GROUPS = 13, 200
_REACH = 2.0  # the groups' Linf spans this many standard deviations each way
_UNEXPECTED = 1e-10  # the chance of a length that the model rules out
_NEGLIGIBLE = 1e-4  # log likelihood per fish; a small sample's fit can creep towards a knife edge for ever
_LOWEST, _HIGHEST = np.log([[0.01, 0.002, 1e-3], [1.5, 1.5, 50.0]])[..., None]


def logistic(length: np.ndarray, half: np.ndarray, to_95: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(np.minimum(-np.log(19) * (length - half) / to_95, 300)))


@dataclass(frozen=True)
class GrowthTypeGroups:
    edges: np.ndarray  # (bin + 1, 1), from 0 to beyond every fish
    sampled: range  # the bins of the data. Their first and last also hold what lies beyond them
    linf: np.ndarray  # (problem,)
    m_over_k: np.ndarray  # (problem,)
    own_linf: np.ndarray  # (group, problem)
    recruits: np.ndarray  # (group, problem); 0 in the groups that only other problems have
    log_ratio: np.ndarray  # (bin, group, problem) ln((Linf(g) - e(j+1))/(Linf(g) - e(j))), or 0 where that ends
    goes_on: np.ndarray  # (bin, group, problem) whether the group grows beyond the bin

    @classmethod
    def of(cls, bins: np.ndarray, linf: np.ndarray, m_over_k: np.ndarray, cv: float) -> "GrowthTypeGroups":
        """`bins` are the data's lower edges."""
        widths, sd = np.diff(bins), cv * linf
        below = np.arange(bins[0] - widths[0], -1e-9 * widths[0], -widths[0])[::-1]
        beyond = max(np.ceil(((linf + _REACH * sd).max() - bins[-1]) / widths[-1]), 0) + 1
        edges = np.concatenate([below, bins, bins[-1] + widths[-1] * np.arange(1, beyond + 1)])[:, None]
        counts = np.clip(np.ceil((2 * _REACH * sd + 1) / np.median(widths) - 1e-9), FEWEST_GROUPS, MOST_GROUPS)
        group = np.arange(counts.max())[:, None]
        deviation = _REACH * (2 * np.minimum(group, counts - 1) / (counts - 1) - 1)
        density, own_linf = np.exp(-(deviation**2) / 2) * (group < counts), linf + sd * deviation
        left = own_linf - edges[:, None]
        goes_on = left[1:] > 0
        log_ratio = np.log(np.where(goes_on, left[1:], 1) / np.where(goes_on, left[:-1], 1))
        sampled = range(len(below), len(below) + len(bins))
        return cls(edges, sampled, linf, m_over_k, own_linf, density / ordered_sum(density), log_ratio, goes_on)

    def only(self, problems: np.ndarray) -> "GrowthTypeGroups":
        names = ("linf", "m_over_k", "own_linf", "recruits", "log_ratio", "goes_on")
        return replace(self, **{name: getattr(self, name).take(problems, -1) for name in names})

    @property
    def middles(self) -> np.ndarray:
        return (self.edges[1:] + self.edges[:-1]) / 2

    def _selectivity(self, parameters: np.ndarray, shift: float) -> np.ndarray:
        """S at `shift` of a bin's width below its middle, and its slope in each parameter, (4, bin, problem)."""
        half, to_95 = np.exp(parameters[:2]) * self.linf
        length = self.middles - shift * np.diff(self.edges, axis=0)
        s = logistic(length, half, to_95)
        steepness = -np.log(19) * s * (1 - s) / to_95
        return np.array([s, steepness * half, steepness * (length - half), 0 * s])

    def _mortality(self, parameters: np.ndarray, shift: float) -> np.ndarray:
        """Z/k and its slopes, likewise."""
        f = self.m_over_k * np.exp(parameters[2]) * self._selectivity(parameters, shift)
        return np.array([self.m_over_k + f[0], f[1], f[2], f[0]])

    def _numbers(self, z: np.ndarray) -> np.ndarray:
        """n, (edge, group, problem)."""
        survival = np.exp(z[:, None] * self.log_ratio) * self.goes_on
        return np.cumprod(np.concatenate([self.recruits[None], survival]), axis=0)

    def catch_shares(self, parameters: np.ndarray, shift: float) -> np.ndarray:
        """p in the data's bins, and its slope in each parameter, (4, bin, problem)."""
        z, s = self._mortality(parameters, shift), self._selectivity(parameters, 0.0)
        at_edges, log_slopes = np.empty((4, len(self.edges), len(self.linf))), np.zeros((3, *self.recruits.shape))
        for edge, numbers in enumerate(self._numbers(z[0])):
            if edge:
                log_slopes += z[1:, edge - 1, None] * self.log_ratio[edge - 1]
            at_edges[0, edge] = ordered_sum(numbers)
            at_edges[1:, edge] = [ordered_sum(numbers * each) for each in log_slopes]
        present = -np.diff(at_edges, axis=1) / z[0]
        present[1:] -= present[0] * z[1:] / z[0]
        caught = present * s[0]
        caught[1:] += present[0] * s[1:]
        by_bin, first, last = np.ascontiguousarray(caught.swapaxes(0, 1)), self.sampled[0], self.sampled[-1]
        by_bin[first], by_bin[last] = ordered_sum(by_bin[: first + 1]), ordered_sum(by_bin[last:])
        total = ordered_sum(by_bin[first : last + 1])
        shares = by_bin[first : last + 1].swapaxes(0, 1) / total[0]
        shares[1:] -= shares[0] * (total[1:] / total[0])[:, None]
        return np.asarray(shares)

    def spr(self, parameters: np.ndarray, shift: float, l50: np.ndarray, l95: np.ndarray) -> np.ndarray:
        """Each group matures at the same share of its own Linf, and eggs go with the cube of length."""
        scale, middles = self.own_linf / self.linf, self.middles[:, None]
        eggs = logistic(middles, l50 * scale, (l95 - l50) * scale) * middles**3

        def per_recruit(z: np.ndarray) -> np.ndarray:
            return ordered_sum(ordered_sum(-np.diff(self._numbers(z), axis=0) / z[:, None] * eggs))

        z = self._mortality(parameters, shift)[0]
        return per_recruit(z) / per_recruit(self.m_over_k + 0 * z)

    def fit(self, counts: np.ndarray, shift: float) -> tuple[np.ndarray, np.ndarray]:
        """The parameters that maximise sum count ln p for `counts`, (bin, problem), and whether each converged."""
        seen = counts / ordered_sum(counts)

        def evaluate(problems: np.ndarray, parameters: np.ndarray) -> np.ndarray:
            own = self if len(problems) == len(self.linf) else self.only(problems)
            shares, observed = own.catch_shares(parameters, shift), seen.take(problems, -1)
            chance = shares[0] + _UNEXPECTED
            scores = shares[1:] / chance
            # Fisher's information stands in for the Hessian, over the lengths that the model allows.
            weight = chance * ordered_sum(observed * shares[0] / chance)
            terms = [-observed * np.log(chance), *(-observed * scores)]
            terms += [weight * scores[row] * scores[column] for row, column in zip(*np.triu_indices(3), strict=True)]
            return np.array([ordered_sum(each) for each in terms])

        # From the rising limb of the sample, since all fish are selected somewhat before its mode.
        middles = self.middles[self.sampled, 0]
        rise = middles[np.argmax(seen >= seen.max(0) / 2, axis=0)] / self.linf
        start, wide = np.log([rise, 0.2 * rise, np.ones(len(rise))]), np.ones(len(rise))
        parameters, _, converged = minimise(evaluate, start, _LOWEST * wide, _HIGHEST * wide, _NEGLIGIBLE)
        return parameters, converged
