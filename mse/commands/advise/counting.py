"""Converts a study's catch file to what its procedures saw, where fleets discard and the file counts something else."""

from dataclasses import replace
from functools import partial

import numpy as np

from mse.commands.advise.real_data import RealData
from mse.files.tables.catch import CatchHistory
from mse.study.model_files.loading import blaming
from operating_models.compiling import CHUNK, in_chunks
from operating_models.futures.history import past_catch, replay
from operating_models.random_streams import Streams


def as_observed(data: RealData, file: CatchHistory) -> tuple[CatchHistory, np.ndarray]:
    """The whole file, and the model's own catch, (data year, fleet). Later years take each fleet's last ratio."""
    each, source = data.study_model, data.operating_model
    model, catch = source.model, source.model.settings.catch
    with blaming(each.document):
        values, _ = source.values(Streams(data.seed, 0, CHUNK, model.years.stop))
    years = in_chunks(partial(replay, model), values.shape[1], values)[0].years
    seen = np.median(past_catch(model, years, catch.observed), axis=-1)

    ratio = np.ones((len(file.years), seen.shape[1]))
    for row, (converted, recorded) in enumerate(zip(seen, model.data.catch, strict=True)):
        ratio[row:, recorded > 0] = converted[recorded > 0] / recorded[recorded > 0]
    fleets = [name.casefold() for name in model.settings.fleets]
    if len(fleets) > 1:
        ratio = ratio[:, [fleets.index(name.casefold()) for name in file.fleets]]
    data.note(
        f'The catch file counts "{catch.counts}", and the procedure was tested on "{catch.observed}". As in the test, '
        f'the file is converted by the model\'s discards. Catches given with --catch must count "{catch.observed}".'
    )
    return replace(file, catch=file.catch * ratio), seen
