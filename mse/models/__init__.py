"""From a model file and its tables to a checked `Model`."""

from mse.models.loading import LoadedModel, load_model

__all__ = ["LoadedModel", "load_model"]
