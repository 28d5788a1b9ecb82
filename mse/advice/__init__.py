"""Applies a study's procedure to real data, through the manager that was tested in the closed loop."""

from mse.advice.recommendation import Recommendation
from mse.advice.replay import advise

__all__ = ["Recommendation", "advise"]
