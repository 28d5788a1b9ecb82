import pytest

from tests.validation.msetool import MSETOOL, with_its_conventions


@pytest.mark.validation
@pytest.mark.parametrize("rule", MSETOOL)
def test_effort_and_size_rules_agree_with_msetool(rule):
    assert with_its_conventions()[rule] == pytest.approx(MSETOOL[rule], rel=0.01)
