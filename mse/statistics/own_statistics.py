"""A user's own statistic: a function from `Futures` to one number per replicate."""

import numpy as np

from mse.errors import InputError
from mse.statistics.definitions import Statistic
from mse.statistics.design import Horizon
from mse.statistics.futures import Futures

_REHEARSED_REPLICATES = 7


def own_values(statistic: Statistic, futures: Futures) -> np.ndarray:
    """Call the user's function, and refuse an answer that would lose or distort a replicate."""
    values = _call(statistic, futures, Exception)
    if np.isnan(values).any():
        cure = "Return a number for every replicate, since none may be left out"
        raise _error(statistic, "the function returned NaN", cure)
    if statistic.is_probability and ((values < 0) | (values > 1)).any():
        cure = "Return shares, or remove 'probability'"
        raise _error(statistic, "the function returned a value outside 0 to 1", cure)
    return values


def rehearse(statistic: Statistic, horizon: Horizon) -> None:
    """Call the function on made-up futures, so that a slip in its code shows before a long run does."""
    shape = (_REHEARSED_REPLICATES, horizon.last_year - horizon.first_year + 1)
    made_up = np.random.default_rng(0).uniform(0.5, 1.5, shape)
    made_up.flags.writeable = False
    futures = Futures(
        statistic.years, horizon, lambda name: np.zeros(shape, np.uint16) if name == "events" else made_up
    )
    try:
        with np.errstate(all="ignore"):
            _call(statistic, futures, (AttributeError, ImportError, NameError, TypeError))
    except InputError:
        raise
    except Exception:
        return  # any other failure may be the fault of the made-up numbers


def _call(statistic: Statistic, futures: Futures, faults: type[Exception] | tuple[type[Exception], ...]) -> np.ndarray:
    assert statistic.measure is not None
    try:
        values = np.asarray(statistic.measure(futures), dtype=float)
    except InputError:
        raise
    except faults as error:
        cause = f"the function raised {type(error).__name__}: {error}"
        raise _error(statistic, cause, "Correct the function") from None
    replicates = len(futures.catch)
    if values.shape != (replicates,):
        raise _error(
            statistic,
            f"the function returned shape {values.shape} for {replicates} replicates",
            "Return one number per replicate, for example with .mean(axis=1)",
        )
    return values


def _error(statistic: Statistic, cause: str, cure: str) -> InputError:
    return InputError(cause, cure, place=f"statistics.{statistic.name}")
