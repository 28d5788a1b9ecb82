"""Worked examples of the management procedures beside our values."""

from tests.procedures.helpers import CATCH_S, INDEX_S
from tests.procedures.worked_examples import examples, on_estimates, on_plaice, on_series_s


def _table(group) -> str:
    rows = [
        f"| {each.case} | {each.expected} | {each.ours:.7g} | {'yes' if each.agrees else '**no**'} |"
        for each in examples(group)
    ]
    return "\n".join(["| case | expected | ours | agrees |", "| --- | --- | --- | --- |", *rows])


def section() -> str:
    catches, indices = (", ".join(map(str, values)).replace("nan", "missing") for values in (CATCH_S, INDEX_S))
    return f"""## Management procedures

The expected values come from a separate implementation of the published formulas, not from runs of the R
packages. A value agrees if it rounds to the expected one.

### A made-up series

For 2011-2020, catches are {catches}, and the index is {indices}. The advice is for 2021.

{_table(on_series_s)}

### ICES category 3 rules on Western Channel plaice

The inputs are those of the cat3advice vignette, rounded. The vignette itself prints raw values of 1134, 1138
and 643.

{_table(on_plaice)}

### Hockey sticks and the P* buffer

{_table(on_estimates)}
"""
