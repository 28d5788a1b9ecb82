"""Studies give what the first release gave. This says that results are unchanged, and not that they are right.

The files in `released/` were written by that release (commit fe71ed1). Replace a value only with a
correction that the upgrade note names.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import mse

HERE = Path(__file__).parent
STUDIES = sorted(path.stem for path in (HERE / "studies").glob("*.toml"))


@pytest.mark.filterwarnings("ignore::mse.StudyWarning")
@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.optimised
def test_a_study_gives_what_the_release_gave(name, tmp_path):
    released = json.loads((HERE / "released" / f"{name}.json").read_text("utf-8"))
    with mse.run(HERE / "studies" / f"{name}.toml", tmp_path) as results:
        summary = results.summary.set_index(["operating_model", "procedure", "statistic"])["value"]
        for key, expected in released["statistics"].items():
            assert summary[tuple(key.split("/"))] == pytest.approx(expected, rel=1e-8, abs=1e-12), key
        for variable, expected in released["variables"].items():
            found = results.dataset[variable].values
            np.testing.assert_allclose(found, np.array(expected, float), rtol=1e-8, atol=1e-12, err_msg=variable)
