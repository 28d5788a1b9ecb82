"""What each policy does to the stock, under low, moderate and high states of nature."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from operating_models.compiling import Array
from operating_models.fitting.quantities import policy_names
from operating_models.futures.future import BLOCK, Future
from operating_models.futures.replicates import OperatingModel, first_draw
from operating_models.parameters.model import Model
from operating_models.settings.model_file import Scenario

STATES = ("low", "moderate", "high", "all")


@dataclass(frozen=True)
class Outcomes:
    """The last axis is the posterior draw, in the order given."""

    first: np.ndarray  # spawning biomass in the last historical year
    total_biomass: np.ndarray  # in that year
    bmsy: np.ndarray
    msy: np.ndarray
    final: np.ndarray  # (policy, draw) spawning biomass in the last projected year
    first_catch: np.ndarray  # (policy, draw)
    falls_short: np.ndarray  # (policy, draw) whether the largest F kept a fixed catch from being taken


def project_draws(model: Model, draws: np.ndarray, point_catches: np.ndarray, seed: int) -> Outcomes:
    """`draws` is (draw, estimated parameter) and `point_catches` (year, policy). All policies meet the same futures."""
    settings, blocks = model.settings.decision_table, []
    for start in range(0, len(draws), BLOCK):
        block = range(start, min(start + BLOCK, len(draws)))
        future = Future(
            OperatingModel(model, Scenario(), draws[0], posterior=draws),
            block,
            model.years[-1] + settings.years,
            seed,
            1,
        )
        future.structure = replace(model.structure, largest_f=settings.largest_f or model.structure.largest_f)
        points, last = future.timeline.static_msy, future.timeline.years.index(model.years[-1])
        if settings.policy == "fixed_catch":
            runs = [future.open_loop(catches[:, None]) for catches in point_catches.T]
            taken = np.array([catch for _, catch in runs])
            short = (taken < point_catches.T[..., None] * (1 - 1e-6)).any(1)
        else:
            policies: list[Array | float] = [
                0.0,
                points.fmsy,
                *(future.timeline.f_at_spr(spr)[last] for spr in settings.spr),
            ]
            runs = [future.open_loop(f, by_f=True) for f in policies]
            short = np.zeros((len(runs), len(block)), bool)
        past = future.past.spawning_biomass[-1], future.past.total_biomass[-1], points.bmsy, points.msy
        blocks.append((*past, [spawners[-1] for spawners, _ in runs], [catch[0] for _, catch in runs], short))
    offset = first_draw(future.streams, len(draws))
    return Outcomes(*(np.roll(np.concatenate(part, axis=-1), offset, axis=-1) for part in zip(*blocks, strict=True)))


def decision_rows(model: Model, outcomes: Outcomes) -> Iterator[tuple[str, str, list[float]]]:
    """Quantity, policy, and its value in each of `STATES`. The ratios are ratios of means."""
    order = np.argsort(outcomes.first)
    states = [*np.array_split(order, 3), order]

    def means(values: np.ndarray) -> np.ndarray:
        return np.array([values[state].mean() for state in states])

    last, final = model.years[-1], model.years[-1] + model.settings.decision_table.years
    yield f"spawning_biomass_{last}", "", means(outcomes.first).tolist()
    yield "bmsy", "", means(outcomes.bmsy).tolist()
    for quantity, values, divisor in (
        (f"catch_{last + 1}", outcomes.first_catch, 1),
        (f"spawning_biomass_{final}", outcomes.final, 1),
        (f"spawning_biomass_{final}_over_{last}", outcomes.final, means(outcomes.first)),
        (f"spawning_biomass_{final}_over_bmsy", outcomes.final, means(outcomes.bmsy)),
        ("share_of_draws_with_a_catch_not_taken", outcomes.falls_short, 1),
    ):
        for policy, by_draw in zip(policy_names(model), values, strict=True):
            yield quantity, policy, (means(by_draw) / divisor).tolist()
