import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib.figure import Figure
from scipy.special import erfcx

import fraclib
from fraclib.display.style import COLORS, line_style

START = {"S": 900, "I": 10, "R": 5}
# The endemic point of the `sir` fixture, by hand.
ENDEMIC = {"S": 275, "I": 7.25 / 0.11, "R": 72.5 / 0.11}


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


def legend(figure):
    (found,) = figure.legends or [figure.axes[0].get_legend()]
    return [text.get_text() for text in found.get_texts()]


def assert_unclipped(figure):
    figure.draw_without_rendering()
    assert figure.bbox_inches.padded(0.01).count_contains(figure.get_tightbbox().corners()) == 4


@pytest.fixture
def runs(sir):
    return {order: sir.solve((0, 100), START, order=order) for order in (0.7, 1.0)}


def test_plotting_leaves_the_users_settings_and_pyplot_alone():
    script = """
import sys, matplotlib, fraclib
before = dict(dict.items(matplotlib.rcParams))
fraclib.plot_sector([-1, 1j], 0.5)._repr_png_()
assert dict(dict.items(matplotlib.rcParams)) == before
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_plot_looks_the_same_with_and_without_use_style(runs):
    without = fraclib.plot_solutions(runs)._repr_png_()
    with matplotlib.rc_context():
        fraclib.use_style()
        assert matplotlib.rcParams["axes.prop_cycle"].by_key()["color"] == list(COLORS)
        assert fraclib.plot_solutions(runs)._repr_png_() == without


def test_seven_lines_differ_in_both_colour_and_dash():
    styles = [line_style(k) for k in range(49)]
    assert len({x["color"] for x in styles[:7]}) == len({x["linestyle"] for x in styles[:7]}) == 7
    assert len({tuple(style.values()) for style in styles}) == 49


def test_a_figure_shows_in_ipython_without_pyplot(runs):
    assert "image/png" in DisplayFormatter().format(fraclib.plot_solutions(runs))[0]


def test_each_compartment_gets_a_panel_with_units(runs):
    figure = fraclib.plot_solutions(runs, unit="people")
    assert [ax.get_ylabel() for ax in figure.axes] == [f"${x}$ (people)" for x in "SIR"]
    assert figure.axes[0].get_xlabel() == "time (days)"
    assert legend(figure) == ["order 0.7", "order 1"]
    assert np.array_equal(lines(figure.axes[1])["order 0.7"].get_ydata(), runs[0.7]["I"])
    assert_unclipped(figure)


def test_an_expression_gets_its_equilibrium_level(sir, runs):
    figure = fraclib.plot_solutions(runs, "beta*S*I", equilibrium=fraclib.equilibria(sir)[1])
    assert lines(figure.axes[0])["equilibrium"].get_ydata()[0] == pytest.approx(7.25)


def test_each_solution_can_have_its_own_level(runs):
    figure = fraclib.plot_solutions(runs, "I", equilibrium={0.7: {"I": 3}, 1.0: {"I": 4}})
    levels = [x for x in figure.axes[0].lines if x.get_label() == "equilibrium"]
    assert [(x.get_ydata()[0], x.get_color()) for x in levels] == [(3, COLORS[0]), (4, COLORS[1])]


def test_marks_at_one_level_do_not_hide_each_other(runs):
    levels = {"printed": {"I": 5, "R": 5, "S": 9}}
    (ax,) = fraclib.plot_solutions(runs[1.0], together=True, levels=levels).axes
    s, i, r = (x.get_markersize() for x in ax.lines if x.get_label() == "printed")
    assert i > r == s


def test_all_in_one_panel_on_log_axes(runs):
    figure = fraclib.plot_solutions(list(runs.values()), together=True, logx=True, logy=True)
    (ax,) = figure.axes
    assert (len(ax.lines), ax.get_xscale(), ax.get_yscale()) == (6, "log", "log")
    assert legend(figure) == ["$S$", "$I$", "$R$", "order 0.7", "order 1"]
    assert_unclipped(figure)


def test_given_axes_are_used(runs):
    figure = Figure()
    assert fraclib.plot_solutions(runs[1.0], ax=figure.add_subplot()) is figure
    assert legend(figure) == ["$S$", "$I$", "$R$"]


def test_odd_labels_stay_text(runs):
    labels = [r"$\nope{$ 50%", "_hidden", r"$\alpha = 1$"]
    figure = fraclib.plot_solutions(dict.fromkeys(labels, runs[1.0]), title="$^$", unit="$_$")
    assert legend(figure) == [r"\$\nope{\$ 50%", *labels[1:]]
    assert_unclipped(figure)


def test_the_sector_agrees_with_matignon_and_keeps_angles():
    eigenvalues = [0.1 + 1j, 0.1 - 1j, -1e-5, -300]
    low, high = (fraclib.plot_sector(eigenvalues, order) for order in (0.8, 0.95))
    assert len(lines(low.axes[0])["unstable eigenvalue"].get_xdata()) == 0
    assert list(lines(high.axes[0])["unstable eigenvalue"].get_ydata()) == [1, -1]
    assert f"critical order {2 * np.arctan(10) / np.pi:.3f}" in legend(low)
    assert_unclipped(low)
    markers = lines(low.axes[0])["stable eigenvalue"]
    drawn = (markers.get_transform() - low.axes[0].transData).transform(markers.get_xydata())
    drawn = drawn @ [1, 1j]
    assert np.angle(drawn) == pytest.approx(np.angle(eigenvalues))
    assert 0.25 < abs(drawn[2]) < abs(drawn[0]) < abs(drawn[3]) < 1


@pytest.mark.parametrize("operator", ["caputo", "abc", "cf"])
@pytest.mark.parametrize("eigenvalue", [0.5, 20, 0.3 + 1j, 0.05 + 0.2j, -1])
def test_the_sector_agrees_with_is_stable(operator, eigenvalue):
    point = fraclib.Equilibrium({}, None, np.array([eigenvalue], dtype=complex))
    shown = legend(fraclib.plot_sector(point, 0.7, operator=operator))
    assert ("stable eigenvalue" in shown) == point.is_stable(0.7, operator)


def test_branches_are_solid_where_stable(sir):
    figure = fraclib.plot_bifurcation(fraclib.bifurcation(sir, "beta", np.linspace(5e-5, 4e-4, 15)))
    drawn = lines(figure.axes[0])
    assert drawn["disease-free, stable"].get_linestyle() == "-"
    assert drawn["disease-free, unstable"].get_linestyle() == "--"
    assert 1.1e-4 < min(drawn["disease-free, unstable"].get_xdata()) < 1.11e-4
    assert 1.09e-4 < max(drawn["disease-free, stable"].get_xdata()) < 1.1e-4
    assert drawn["R0 = 1"].get_xdata()[0] == pytest.approx(1.1e-4)
    assert drawn["endemic, stable"].get_ydata()[-1] == pytest.approx(ENDEMIC["I"])
    assert_unclipped(figure)


def test_two_branches_meet_at_a_fold():
    # y = 2 ± sqrt(k - 1), which the coarse grid first sees at k = 1.6.
    diagram = fraclib.bifurcation(
        fraclib.Model({"y": "k - 1 - (y - 2)^2"}, {"k": 2}), "k", [0.7, 1.6, 3]
    )
    drawn = lines(fraclib.plot_bifurcation(diagram).axes[0])
    for label, sign in [("stable", 1), ("unstable", -1)]:
        k, y = drawn[label].get_data()
        assert y == pytest.approx(2 + sign * np.sqrt(k - 1))
        assert k[0] < 1.02 and k[-1] == 3


def test_elasticities_are_bars_by_size(sir):
    figure = fraclib.plot_elasticities(sir)
    (ax,) = figure.axes
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([-12 / 11, 1, 1, -10 / 11])
    assert ax.get_yticklabels()[0].get_text() == r"$\mu$"
    assert_unclipped(figure)


def test_lyapunov_curves_match_an_exact_solution():
    # D^(1/2) y = 1 - y from y = 2 gives y - 1 = exp(t) erfc(sqrt t); V is linear, so D V = -V.
    model = fraclib.Model({"y": "1 - y"})
    figure = fraclib.plot_lyapunov(model, "y - y_star", {"y": 1}, [2], (3, 13), [0.5])
    for line, sign in [(figure.axes[0].lines[0], 1), *((x, -1) for x in figure.axes[1].lines[:2])]:
        t, values = line.get_data()
        assert values == pytest.approx(sign * erfcx(np.sqrt(t - 3)), rel=1e-4)


def test_a_found_function_stays_under_its_bound(sir):
    point = fraclib.equilibria(sir)[1]
    figure = fraclib.plot_lyapunov(sir, fraclib.find_lyapunov(sir, point), point, START)
    gaps = [ax.lines[1].get_ydata()[1:] - ax.lines[0].get_ydata() for ax in figure.axes[1:]]
    assert gaps[0].min() > 0 and gaps[1].min() > 0
    assert gaps[2] == pytest.approx(0, abs=1e-3)
    assert_unclipped(figure)


def test_the_point_moves_with_the_order_where_the_equations_use_it():
    model = fraclib.Model({"y": "k^order - y"}, {"k": 4})
    (point,) = fraclib.equilibria(model, order=1)
    figure = fraclib.plot_lyapunov(model, "(y - y_star)^2", point, [1], orders=[0.5, 1])
    assert [line.get_ydata()[0] for line in figure.axes[0].lines] == pytest.approx([1, 9])
    with pytest.raises(ValueError, match="this point is for order 1"):
        fraclib.plot_sector(point, 0.5)


def test_bad_input_names_the_cause(sir, runs):
    for error, cause, call in [
        (TypeError, "Solution", lambda: fraclib.plot_solutions(sir)),
        (ValueError, "no solutions", lambda: fraclib.plot_solutions({})),
        (ValueError, "Q", lambda: fraclib.plot_solutions(runs, "Q")),
        (ValueError, "lacks a value", lambda: fraclib.plot_solutions(runs, equilibrium={"S": 1})),
        (ValueError, "order", lambda: fraclib.plot_sector([-1], 1.2)),
        (ValueError, "operator", lambda: fraclib.plot_sector([-1], operator="riesz")),
        (TypeError, "one Equilibrium", lambda: fraclib.plot_sector(fraclib.equilibria(sir))),
        (TypeError, "bifurcation", lambda: fraclib.plot_bifurcation(sir)),
        (ValueError, "above 0", lambda: fraclib.plot_lyapunov(sir, "log(R)", ENDEMIC, [9, 1, 0])),
    ]:
        with pytest.raises(error, match=cause):
            call()


def test_bifurcation_label_stays_short_with_many_infected_compartments():
    stages = {f"I{k}": f"I{k - 1} - I{k}" for k in range(1, 6)}
    equations = {"S": "1 - beta*S*I5 - S", "I0": "beta*S*I5 - I0"} | stages
    model = fraclib.Model(equations, {"beta": 2}, infected=["I0", *stages])
    (panel,) = fraclib.plot_bifurcation(fraclib.bifurcation(model, "beta", [2, 4])).axes
    assert panel.get_ylabel() == "all infected at equilibrium"
    assert panel.dataLim.y1 == pytest.approx(6 * (1 - 1 / 4))
