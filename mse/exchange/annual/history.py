"""A stock's arrays over the years that can be used, and their values in the projection."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.exchange.annual.stock import Stock

RECENT_YEARS = 3  # whose mean the projection takes
MOST_CELLS = 2_000_000  # draws x years x sexes x ages


def at_age(values: np.ndarray) -> np.ndarray:
    """(draw, year, sex, age)"""
    return values[None, :, None] if values.ndim == 2 else values


@dataclass(frozen=True)
class History:
    """The years that end with the last catch, and the one after it if the file starts that year too."""

    stock: Stock
    years: range
    has_next_year: bool

    @classmethod
    def of(cls, stock: Stock) -> "History":
        needed = {
            "natural mortality": stock.natural_mortality,
            "weight in the stock": stock.weight,
            "maturity": stock.spawning_output,
            "share of F before spawning": stock.f_before_spawning,
            "share of M before spawning": stock.m_before_spawning,
            **({} if stock.numbers is None else {"number at age": stock.numbers}),
            **{f"F of {gear.name}": gear.f for gear in stock.gears if gear.f is not None},
        }
        is_whole = {what: np.asarray(_is_valid(values).all((0, 2, 3))) for what, values in needed.items()}
        whole = np.logical_and.reduce(list(is_whole.values()))
        if not stock.has_catch.any():
            raise stock.error("no year has a catch")

        def lacks(row: int) -> str:
            what = next((what for what, years in is_whole.items() if not years[row]), "catch")
            return f"{stock.years[row]} has a missing or negative {what}"

        usable, last_catch = whole & stock.has_catch, int(np.flatnonzero(stock.has_catch)[-1])
        last = int(np.flatnonzero(usable)[-1]) if usable.any() else last_catch
        first = int(np.flatnonzero(~usable[: last + 1]).max(initial=-1)) + 1
        if last - first + 1 < RECENT_YEARS:
            cause = lacks(first - 1) if first else f"there are fewer than {RECENT_YEARS} years with a catch"
            raise stock.error(cause, "Fill in every age of every year")
        if usable[:first].any() or stock.has_catch[:first].any():
            stock.notes.append(f"The history starts in {stock.years[first]}, because {lacks(first - 1)}.")
        if last < last_catch:
            stock.notes.append(f"The history ends in {stock.years[last]}, because {lacks(last + 1)}.")
        has_next = stock.numbers is not None and last + 1 < len(stock.years)
        has_next = has_next and bool(_is_valid(np.asarray(stock.numbers))[:, last + 1, :, 1:].all())
        if has_next and np.array_equal(*at_age(np.asarray(stock.numbers))[:, last : last + 2].swapaxes(0, 1)):
            stock.notes.append(f"The numbers of {stock.years[last + 1]} only copy the year before, and are not used.")
            has_next = False
        return cls(stock, stock.years[first : last + 1], has_next)

    def rows(self, *, with_next: bool = False) -> slice:
        first = self.years.start - self.stock.years.start
        return slice(first, first + len(self.years) + (with_next and self.has_next_year))

    def past(self, values: np.ndarray, *, with_next: bool = False) -> np.ndarray:
        """(draw, year, sex, age)"""
        return at_age(values)[:, self.rows(with_next=with_next)]

    def schedule(self, values: np.ndarray, counts: np.ndarray | None = None) -> np.ndarray:
        """(draw, year + 1 or 2, sex, age): the history, the next year if there is one, and the recent mean.

        `values` cover the history and any next year. Only cells where `counts` is true enter the mean.
        """
        known = np.isfinite(values) if counts is None else np.isfinite(values) & counts
        values, known = np.broadcast_arrays(values, known)
        past = known[:, : len(self.years)]
        recent = past & (np.cumsum(past[:, ::-1], axis=1)[:, ::-1] <= RECENT_YEARS)
        total = np.where(recent, values[:, : len(self.years)], 0).sum(1, keepdims=True)
        mean = total / np.maximum(recent.sum(1, keepdims=True), 1)
        after = np.where(known[:, len(self.years) :], values[:, len(self.years) :], mean)
        return np.concatenate(
            [values[:, : len(self.years)], after, after if self.stock.states_projection else mean], axis=1
        )

    def biology(self, values: np.ndarray) -> np.ndarray:
        """The schedule of an array at age."""
        values = self.past(values, with_next=True)
        return self.schedule(values, values >= 0)

    @cached_property
    def numbers(self) -> np.ndarray:
        """(draw, year, sex, age), for the history and any next year."""
        assert self.stock.numbers is not None
        numbers = self.past(self.stock.numbers, with_next=True)
        return np.broadcast_to(numbers, np.broadcast_shapes(numbers.shape, self.natural_mortality.shape, self.f.shape))

    @cached_property
    def natural_mortality(self) -> np.ndarray:
        return self.biology(self.stock.natural_mortality)[:, :-1]

    @cached_property
    def f(self) -> np.ndarray:
        """Of all gears together. It is NaN in a next year for which the file has none."""
        return sum(self.past(gear.f, with_next=True) for gear in self.stock.gears if gear.f is not None) + np.zeros(1)

    @property
    def z(self) -> np.ndarray:
        return self.natural_mortality + self.f

    @cached_property
    def spawning_time(self) -> float:
        return float(self.past(self.stock.f_before_spawning)[0, -1, 0, -1])

    @cached_property
    def spawning_output(self) -> np.ndarray:
        """A schedule. Where the shares before spawning are not the model's one time, this makes up the rest."""
        stock, time = self.stock, self.spawning_time
        early_f, early_m = (self.biology(x)[:, :-1] - time for x in (stock.f_before_spawning, stock.m_before_spawning))
        f = np.nan_to_num(self.f) if stock.numbers is not None else 0.0
        output = self.biology(stock.spawning_output)[:, :-1]
        return self.schedule(output * np.exp(-early_f * f - early_m * self.natural_mortality))[:, :, :1]

    @cached_property
    def spawning_biomass(self) -> np.ndarray:
        """(draw, year), as the source defines it. With two sexes it is the females'."""
        stock = self.stock
        output, f_share, m_share = (
            self.biology(x)[:, :-1] for x in (stock.spawning_output, stock.f_before_spawning, stock.m_before_spawning)
        )
        before = np.where(f_share > 0, f_share * self.f, 0) + m_share * self.natural_mortality
        return (self.numbers * output * np.exp(-before))[:, :, 0].sum(-1)

    def deaths(self, f: np.ndarray) -> np.ndarray:
        """(draw, year, sex, age) numbers that a gear's `f` kills in the history."""
        years = len(self.years)
        return self.past(f) * (self.numbers * -np.expm1(-self.z) / self.z)[:, :years]

    @cached_property
    def _aged(self) -> np.ndarray:
        """N(y, a) exp(-Z) at the ages that they then have, from the second: (draw, year, sex, age - 1)."""
        alive = self.numbers * np.exp(-self.z)
        return np.concatenate([alive[..., :-2], alive[..., -2:].sum(-1, keepdims=True)], axis=-1)

    @property
    def survivors(self) -> np.ndarray:
        """(draw, sex, age) of the last year with a catch, with NaN for the recruits that join them."""
        return np.insert(self._aged[:, len(self.years) - 1], 0, np.nan, axis=-1)

    @cached_property
    def survival_residuals(self) -> np.ndarray:
        """ln N(y + 1, a + 1) - ln(N(y, a) exp(-Z)), (draw, year - 1, sex, age - 1), or NaN with no fish."""
        expected = self._aged[:, :-1]
        found = self.numbers[:, 1:, :, 1:]
        return np.log(np.where(found > 0, found, np.nan) / np.where(expected > 0, expected, np.nan))


def _is_valid(values: np.ndarray) -> np.ndarray:
    return (at_age(values) >= 0) & (at_age(values) < 1e100)
