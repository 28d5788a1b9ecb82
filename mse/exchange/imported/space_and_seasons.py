"""The keys of a model file that describe seasons, areas and groups."""

from typing import Any

from mse.errors import InputError
from mse.exchange.description import Assessment
from mse.exchange.imported.tables import Tables


def add_structure(model: dict[str, Any], assessment: Assessment, tables: Tables) -> None:
    """Adds to `model`, the content of the model file, which so far is that of a plain stock."""
    if not assessment.structure.is_plain:
        cure = "Import a run with one of each, or describe the stock in a model file"
        raise InputError("the assessment has several seasons, areas or groups", cure, assessment.source.file)
