"""Performance statistics: from stored futures to estimates, Monte Carlo errors and verdicts.

`settings` reads the study's tables, `catalogue` and `definitions` turn them into statistics, `measures`
reduces each replicate to one number, `monte_carlo` summarises those, and `objectives` judges the result.
"""

from mse.statistics.evaluation import evaluate
from mse.statistics.summary import Summary

__all__ = ["Summary", "evaluate"]
