"""Results as a notebook uses them."""

import warnings

import pytest
from matplotlib.figure import Figure

import mse
from tests.mse.reports.conftest import write_folder
from tests.mse.statistics.made_up import fishery


def test_plots_draw_on_the_caller_s_axes(ordinary):
    figure = Figure()
    axes = figure.subplots(2, 3)
    with mse.open_results(ordinary[0]) as results:
        assert results.plot_trade_off(ax=axes[0, 0]) is figure
        results.plot_kobe(procedures="careful", ax=axes[0, 1])
        results.plot_trajectories("catch", ax=axes[1])
        with pytest.raises(mse.InputError, match="has 3 panels, and ax has 1"):
            results.plot_status_by_year(ax=axes[0, 2])
    assert [panel.has_data() for panel in figure.axes] == [True, True, False, True, True, True]
    assert (figure.legends, figure.texts) == ([], [])


def test_results_print_as_a_short_table(ordinary, hostile):
    with mse.open_results(ordinary[0]) as results:
        catch = f"{results.dataset['catch'][:2, 1].values.mean():,.0f}"
        assert any(line.startswith("careful") and catch in line for line in repr(results).splitlines())
        assert f"<td>careful</td><td>{catch} " in results._repr_html_()
    with mse.open_results(hostile[0]) as results:
        assert "<script>" not in results._repr_html_() and "<b>x" not in results._repr_html_()


def test_letters_that_the_font_lacks_give_one_warning_where_a_figure_is_saved(tmp_path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        write_folder(tmp_path, fishery(["base"], ["漁獲一定"], years=3))
        assert not caught
        mse.report(tmp_path, figures="pdf").close()
    assert ["漁獲一定" in str(each.message) for each in caught] == [True]
