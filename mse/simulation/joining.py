"""Joins the results of some replicates to those of the next."""

from collections.abc import Sequence

import numpy as np

from mse.simulation.closed_loop import Arrays

INPUTS = "inputs"  # among a piece's arrays


def join(shares: Sequence[Arrays]) -> Arrays:
    """What `run_loop` would have given for all of their replicates at once."""
    joined = {}
    for name, example in {name: values for share in shares for name, values in share.items()}.items():
        present = [share[name] for share in shares if name in share]
        if example.dtype.kind == "U":
            joined[name] = np.unique(np.concatenate(present))[: None if name == INPUTS else 5]
        elif all(values.shape in ((), (1,)) for values in present):  # a flag or a count
            joined[name] = np.array(np.any(present, axis=0) if example.dtype == bool else np.sum(present, axis=0))
        else:  # a value may be traced for some replicates only
            joined[name] = np.concatenate(
                [
                    each[name] if name in each else np.full((len(each["tac"]), *example.shape[1:]), np.nan)
                    for each in shares
                ]
            )
    if "ignores_its_future" in joined:
        joined["ignores_its_future"] &= "tac" in joined and (joined["tac"] == joined["tac"][0]).all()
    return joined
