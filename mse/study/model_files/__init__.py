"""From a model file and its tables to a checked `Model`."""

from mse.study.model_files.loading import LoadedModel, load_model

__all__ = ["LoadedModel", "load_model"]
