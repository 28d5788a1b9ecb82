"""The names by which a study asks for a built-in rule or estimator."""

from collections.abc import Callable
from typing import Any

from procedures.rules.constant import constant_catch
from procedures.rules.target_slope import target_slope

RULES: dict[str, Callable[..., Any]] = {
    "constant_catch": constant_catch,
    "target_slope": target_slope,
}

ESTIMATORS: dict[str, Callable[..., Any]] = {}
