"""Stock W, whose values were worked out apart from this code; simulated stocks; and a plain objective."""

import numpy as np

from procedures import NumbersAtAge
from tests.procedures.helpers import Data

W = {"first_age": 1, "natural_mortality": 0.2, "weight": [0.2, 0.5, 0.9, 1.4], "maturity": [0, 0.5, 1, 1]}
W_DATA = Data(
    [150, 180, 200, 170],
    {"survey": [1.0, 0.9, 0.7, 0.75]},
    first_year=2017,
    ages={
        "trawl": np.array([[[20, 35, 25, 20], [15, 40, 25, 20], [25, 30, 30, 15], [20, 40, 20, 20]]]),
        "survey": np.array([[[25, 15, 6, 4], [np.nan] * 4, [28, 12, 7, 3], [24, 16, 5, 5]]]),
    },
    timing=0.5,
    sizes={"survey": 50},
)


def assessed_w(recruits=(800, 1250, 1000), last_f=0.4):
    """W as an assessment of 2020 found it. The last two years' recruits are in no mean."""

    def numbers(last_year):
        years = np.arange(last_year - len(recruits) - 1, last_year + 1)
        return NumbersAtAge(
            np.arange(1, 5),
            years,
            survivors=np.array([[0.0, 600, 300, 200]]),
            spawning_biomass=np.array([700.0]),
            recruitment=np.array([[*recruits, 1, 1]], float),
            fleet_f=np.full((1, 1, len(years)), last_f),
            selectivity=np.array([[[0.2, 0.6, 1, 1]]]),
        )

    return Data([100] * 10, numbers=numbers)


def logistic(ages, point, slope):
    return 1 / (1 + np.exp(-slope * (ages - point)))


def biology(ages):
    age = np.arange(1, ages + 1)
    weight, maturity = 3 * (1 - np.exp(-0.25 * age)) ** 3, logistic(age, ages / 3, 1.5)
    return {"first_age": 1, "natural_mortality": 0.2, "weight": weight.tolist(), "maturity": maturity.tolist()}


def simulated(replicates, years=25, ages=8, fleets=1, domed=False, seed=1, noise=1.0, domed_survey=False):
    """Data to 2030 from fleets and two surveys at mid-year, and the true SSB, (replicate, year)."""
    random, age = np.random.default_rng(seed), np.arange(1, ages + 1)
    weight, maturity = (np.array(biology(ages)[key]) for key in ("weight", "maturity"))
    curves = {f"fleet{k}": logistic(age, ages / 4 + k, 1.8) for k in range(fleets)}
    curves["fleet0"] = curves["fleet0"] * (logistic(age, 0.7 * ages, -1.2) if domed else 1)
    surveys = {"young": logistic(age, 1.2, 2), "old": logistic(age, ages / 3, 1.2)}
    if domed_survey:
        dome = surveys["old"] * logistic(age, ages / 2, -1.2)
        surveys["old"] = dome / dome.max()
    effort = np.interp(range(years), [0, years / 2, years], [0.1, 0.45, 0.25]) / fleets
    numbers = 1000 * np.exp(-0.3 * (age - 1) + 0.5 * random.normal(size=(replicates, ages)))
    numbers[:, -1] /= 1 - np.exp(-0.3)
    totals, samples, spawners = {name: [] for name in curves | surveys}, {name: [] for name in curves | surveys}, []
    for f in effort:
        at_age = {name: f * np.exp(0.15 * random.normal(size=(replicates, 1))) * s for name, s in curves.items()}
        z = 0.2 + sum(at_age.values())
        caught = {name: numbers * each * (1 - np.exp(-z)) / z for name, each in at_age.items()}
        caught |= {name: 0.001 * numbers * np.exp(-z / 2) * s for name, s in surveys.items()}
        for name, fish in caught.items():
            sd = noise * (0.05 if name in curves else 0.3)
            totals[name].append(fish @ weight * np.exp(sd * random.normal(size=replicates)))
            shares = fish / fish.sum(1, keepdims=True)
            samples[name].append(random.multinomial(100, shares) if noise else shares)
        spawners.append(numbers @ (weight * maturity))
        survivors = numbers * np.exp(-z)
        numbers = np.column_stack([1000 * np.exp(0.6 * random.normal(size=replicates)), survivors[:, :-1]])
        numbers[:, -1] += survivors[:, -1]
    by_fleet = {name: np.transpose(totals[name]) for name in curves}
    data = Data(
        sum(by_fleet.values()),
        {name: np.transpose(totals[name]) for name in surveys},
        first_year=2031 - years,
        ages={name: np.swapaxes(counts, 0, 1).astype(float) for name, counts in samples.items()},
        fleets=by_fleet,
        timing=0.5,
    )
    return data, np.transpose(spawners)


def plain_fit(data, row, domed=(), sample_ages=None, pool_tails=False, **stock):
    """SciPy's optimum of the objective, written out year by year, with JAX's gradient: its value and SSB(T).

    `stock` may replace the weight and maturity, each survey's timing, and each gear's sd and sample size.
    Its `log_scale` raises the numbers from which the search starts.
    """
    import jax
    import jax.numpy as jnp
    from scipy.optimize import minimize

    years, ages = next(iter(data.ages.values())).shape[1:]
    age, fleets, gears = np.arange(1, ages + 1), list(data.fleets), [*data.fleets, *data.indices]
    usual = biology(ages) | {"timing": 0.5, "sd": np.where(np.isin(gears, fleets), 0.05, 0.3), "size": 100}
    weight, maturity, timing, sd, size = (
        np.array((usual | stock)[key]) for key in ("weight", "maturity", "timing", "sd", "size")
    )
    totals = np.array([(data.fleets | data.indices)[name][row] for name in gears]).T
    counts = np.stack([data.ages[name][row] for name in gears], 1)
    half = np.interp(maturity[-1] / 2, maturity, age)
    priors = np.array([half, 0.3, (half + 3 * ages) / 4, 0.3])
    bins = np.eye(ages)
    if sample_ages:
        bins = np.array(
            [
                (np.clip(age, *sample_ages) if pool_tails else age) == each
                for each in np.arange(sample_ages[0], sample_ages[1] + 1)
            ],
            float,
        )
    sizes = [years, len(fleets) * years, ages - 1, 1, len(data.indices), 4 * len(gears)]

    def objective(x):
        log_r, log_f, log_n, mu, log_q, shapes = jnp.split(x, np.cumsum(sizes[:-1]))
        shapes = shapes.reshape(-1, 4) + priors
        curves = jax.nn.sigmoid(jnp.exp(shapes[:, 1:2]) * (age - shapes[:, :1]))
        falling = jax.nn.sigmoid(-jnp.exp(shapes[:, 3:]) * (age - shapes[:, 2:3]))
        curves *= jnp.where(np.isin(gears, domed)[:, None], falling, 1)

        def year(older, inputs):
            recruits, f, total, sample = inputs
            numbers = jnp.append(recruits, older)
            at_age = jnp.where(total[: len(fleets)] > 0, f, 0)[:, None] * curves[: len(fleets)]
            z = 0.2 + at_age.sum(0)
            surveyed = jnp.exp(log_q)[:, None] * curves[len(fleets) :] * jnp.exp(-timing[..., None] * z)
            fish = numbers * jnp.vstack([f[:, None] * curves[: len(fleets)] * (1 - jnp.exp(-z)) / z, surveyed])
            value = ((total > 0) * (jnp.log(jnp.where(total > 0, total, 1) / (fish @ weight)) / sd) ** 2).sum() / 2
            o, p = jnp.nan_to_num(sample) @ bins.T, fish @ bins.T
            o, p = o / jnp.maximum(o.sum(1, keepdims=True), 1e-9), p / p.sum(1, keepdims=True)
            value += (size[..., None] * o * jnp.log(jnp.where(o > 0, o, 1) / p)).sum()
            left = numbers * jnp.exp(-z)
            return left[:-1].at[-1].add(left[-1]), (value, numbers @ (weight * maturity))

        inputs = jnp.exp(log_r), jnp.exp(log_f).reshape(years, -1), totals, counts
        values, spawners = jax.lax.scan(year, jnp.exp(log_n), inputs)[1]
        equilibrium = mu - 0.3 * (age[1:] - 1) - (age[1:] == ages) * np.log(1 - np.exp(-0.3))
        value = values.sum() + ((log_r - mu) ** 2).sum() / 2 + ((log_n - equilibrium) ** 2).sum() / 2
        return value + (((shapes - priors) / np.array([ages / 4, 1] * 2)) ** 2).sum() / 2, spawners[-1]

    start = np.repeat([7, -2, 6, 7, -7, 0], sizes) + np.repeat([1, 0, 1, 1, 0, 0], sizes) * stock.get("log_scale", 0.0)
    with jax.enable_x64(True):
        both = jax.jit(jax.value_and_grad(objective, has_aux=True))

        def value_and_gradient(x):
            (value, _), gradient = both(x)
            return float(value), np.asarray(gradient)

        options = {"ftol": 1e-15, "gtol": 1e-7, "maxiter": 5000, "maxcor": 30}
        best = minimize(value_and_gradient, start, jac=True, method="L-BFGS-B", options=options)
        return best.fun, float(both(best.x)[0][1])
