"""Which recruits of the years after the last catch the data really estimate."""

import numpy as np

from procedures.age_structured.model import Population, Source
from procedures.series import ordered_sum


def are_estimated(population: Population, first_row: int) -> np.ndarray:
    """(year from `first_row`, replicate): whether the data weigh more than the prior on that year's ln recruits.

    Otherwise the fit returns little but the mean of all years, and the forecast's recent mean is the better guess.
    """
    model = population.model
    information = np.zeros(population.z.shape[1:])
    for source in model.sources:
        if source.rows[-1] < first_row:
            continue
        by_age = _information(population, source)
        for column in np.flatnonzero(source.rows >= first_row):
            row = source.rows[column]
            for age in range(min(row - first_row + 1, len(model.ages))):
                information[row - age] += by_age[age, column]
    return information[first_row:] > 1 / model.recruitment_sd**2


def _information(population: Population, source: Source) -> np.ndarray:
    """Fisher's, on ln numbers at each age with all else known, (age, the source's years, replicate)."""
    caught = population.caught(source)
    information = np.zeros(caught.shape)
    if source.total and source.fleet is None:  # a catch only sets its year's F
        information += source.total.precision * population.residuals(source.total, caught)[1] ** 2
    if sample := source.sample:
        shares = caught * sample.is_read / ordered_sum(caught * sample.is_read)
        of_bin = shares.copy()
        for run in sample.pooled:
            of_bin[run] = ordered_sum(shares[run])
        information += sample.size * shares**2 * (1 - of_bin) / np.where(of_bin > 0, of_bin, 1.0)
    return information
