"""Turns curves by length into values at age, where the report prints them by length alone."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from mse.exchange.stock_synthesis.schedules import Shape, by_year, held, ratio
from mse.exchange.stock_synthesis.sections import Block
from mse.exchange.stock_synthesis.stock import Stock, last_year_biology


@dataclass(frozen=True)
class Lengths:
    """The last year's growth, which is the only one printed with its spread."""

    shape: Shape
    curves: dict[str, Block]  # LEN_SELEX by fleet
    edges: np.ndarray  # (bin + 1,)
    weight: np.ndarray | None  # (morph, bin); None where weights at age are given
    mean: np.ndarray  # (2, season, morph, age) at the start and the middle of the season
    sd: np.ndarray

    @classmethod
    def read(cls, stock: Stock) -> Self | None:
        """None for a report that lacks a part."""
        report, shape = stock.report, stock.shape
        curves, bins = report.optional("LEN_SELEX", "factor", "fleet", "yr", "sex"), report.optional("BIOLOGY", "low")
        growth = [last_year_biology(report, shape, column) for column in ("len_beg", "len_mid", "sd_beg", "sd_mid")]
        sizes = np.array([each for each in growth if each is not None])
        if curves is None or bins is None or len(sizes) < 4 or not (sizes >= 0).all():
            return None
        by_pattern = bins.numbered().split("gp") if "gp" in bins.columns else {}
        tables = [by_pattern.get(str(morph.bio_pattern)) or bins.numbered() for morph in shape.morphs]
        if any(len(table.rows) != len(curves.bins) for table in tables):
            return None
        columns = ["wt_len" if "wt_len" in bins.columns else "wt_len_" + "fm"[morph.sex - 1] for morph in shape.morphs]
        weight = np.array([table.numbers(column) for table, column in zip(tables, columns, strict=True)])
        edges = np.array([-math.inf, *tables[0].numbers("low")[1:], math.inf])
        return cls(
            shape, curves.split("fleet"), edges, None if report.has_given_weights else weight, *np.split(sizes, 2)
        )

    def curve(self, factor: str, fleet: str) -> np.ndarray | None:
        """(year + 1, morph, bin)"""
        rows = self.curves.get(fleet)
        if rows is None:
            return None
        values, selected = (by_year(rows.where("factor", name), self.shape, ["sex"])[:, 0] for name in (factor, "Lsel"))
        printed = np.asarray((values >= 0).all((1, 2)))
        printed[-1] &= (selected[-1] > 0).any()  # a run without benchmarks prints zeros
        return held(values, printed) if printed.any() else None

    def at_age(self, curve: np.ndarray, fraction: float = 0.5) -> tuple[np.ndarray, np.ndarray]:
        """Schedules of the curve's mean over each age's lengths, and of the mean of the curve times weight."""
        from scipy.special import ndtr

        mean, sd = ((start + 2 * fraction * (middle - start))[..., None] for start, middle in (self.mean, self.sd))
        key = np.diff(ndtr((self.edges - mean) / np.maximum(sd, 1e-9)))
        numbers = np.einsum("smab,ymb->ysma", key, curve)
        return numbers, numbers if self.weight is None else np.einsum("smab,ymb->ysma", key, curve * self.weight)

    def relative(self, curve: np.ndarray, fraction: float, caught: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Factors on a gear's printed selectivity and weights, which are of the fish `caught` at mid-season."""
        (numbers, biomass), (all_numbers, all_biomass) = self.at_age(curve, fraction), self.at_age(caught)
        return ratio(numbers, all_numbers), ratio(ratio(biomass, numbers), ratio(all_biomass, all_numbers), 1.0)
