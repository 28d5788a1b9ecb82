"""A study again, with its tuned values."""

import copy
from collections.abc import Mapping
from functools import partial
from typing import Any

from mse.study.candidate import Candidate, takes_list_in
from mse.study.documents.alternatives import assign, lists_in
from mse.study.study import Study


def tuned_study(study: Study, tuned: Mapping[str, Candidate], seed: int) -> dict[str, Any]:
    table = {key: value for key, value in study.document.table.items() if key != "tune"}
    return table | {
        "seed": seed,
        "procedures": {name: _written(each) for name, each in {**study.procedures, **tuned}.items()},
    }


def _written(candidate: Candidate) -> dict[str, Any]:
    """A list that is one value goes back inside a grid of one, or it would be read as a grid itself."""
    table = copy.deepcopy(candidate.document.table)
    for path, value in lists_in(candidate.document.table, (), partial(takes_list_in, candidate.document)):
        assign(table, path, [value])
    return table
