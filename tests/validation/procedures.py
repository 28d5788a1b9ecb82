"""Worked examples of the management procedures beside our values."""

from tests.procedures.helpers import CATCH_S, INDEX_S
from tests.procedures.worked_examples import (
    MEAN_LENGTHS,
    examples,
    on_estimates,
    on_lbspr,
    on_mean_lengths,
    on_plaice,
    on_series_s,
)


def _table(group) -> str:
    rows = [
        f"| {each.case} | {each.expected} | {each.ours:.7g} | {'yes' if each.agrees else '**no**'} |"
        for each in examples(group)
    ]
    return "\n".join(["| case | expected | ours | agrees |", "| --- | --- | --- | --- |", *rows])


def section() -> str:
    series = CATCH_S, INDEX_S, MEAN_LENGTHS
    catches, indices, lengths = (", ".join(map(str, values)).replace("nan", "missing") for values in series)
    return f"""## Management procedures

The expected values come from a separate implementation of the published formulas, not from runs of the R
packages. A value agrees if it rounds to the expected one.

### A made-up series

For 2011-2020, catches are {catches}, and the index is {indices}. The advice is for 2021.

{_table(on_series_s)}

### Rules on length, effort and size

The same series runs on to 2022, with indices of 1.5 and 1.6. Its mean lengths are {lengths}. The previous effort
is 0.8, and the TAC of 2022 is 100. Iref = 1.1, L50 = 40, L95 = 50, Linf = 80 and M/k = 1.5.

{_table(on_mean_lengths)}

### LBSPR

Linf = 100, M/k = 1.5, L50 = 66, L95 = 70, SL50 = 50, SL95 = 65 and F/M = 1, in bins of 5.

{_table(on_lbspr)}

### ICES category 3 rules on Western Channel plaice

The inputs are those of the cat3advice vignette, rounded. The vignette itself prints raw values of 1134, 1138
and 643.

{_table(on_plaice)}

### Hockey sticks and the P* buffer

{_table(on_estimates)}
"""
