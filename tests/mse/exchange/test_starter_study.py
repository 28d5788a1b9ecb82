import pytest

from mse.exchange.starter_study import FollowedIndex


@pytest.mark.parametrize(
    ("every", "years", "window"),
    [(1, [2007, 2008, 2009], 5), (2, [2005, 2007, 2009], 6), (2, [2003, 2005, 2007], 8), (1, [2000, 2005, 2006], 10)],
)
def test_the_window_always_holds_three_values(every, years, window):
    assert FollowedIndex("survey", every, years).window(2009) == window
    sampled = {*years, *(year for year in range(years[-1], 2040, every) if year > 2009)}
    assert min(len(sampled & {*range(end - window + 1, end + 1)}) for end in range(2009, 2030)) == 3
