import base64
import io

import ipywidgets
import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from PIL import Image

import fraclib

START = {"S": 990, "I": 10, "R": 0}


@pytest.fixture
def explorer(sir):
    return fraclib.explore(sir, (0, 200), START)


def test_one_output_holds_the_widget_and_a_picture(explorer):
    bundle, _ = DisplayFormatter().format(explorer)
    assert bundle["application/vnd.jupyter.widget-view+json"]["model_id"] == explorer.model_id
    assert Image.open(io.BytesIO(base64.b64decode(bundle["image/png"]))).width == 960
    assert explorer.sliders["order"].description == "order"


def test_the_picture_follows_each_control(sir, explorer):
    pictures = {explorer.png}
    for control, value in [
        (explorer.sliders["order"], 0.6),
        (explorer.sliders["beta"], 8e-4),
        (explorer.operator, "abc"),
    ]:
        control.value = value
        pictures.add(explorer.png)
    assert len(pictures) == 4
    model, times = sir.with_parameters(beta=8e-4), explorer.scenes.times
    scene = explorer.scene
    for curves, options in [
        (scene.curves, {"order": 0.6, "operator": "abc"}),
        (scene.ordinary, {}),
    ]:
        assert curves == pytest.approx(
            model.solve((0, 200), START, t_eval=times, **options).y, 1e-3
        )
    assert scene.r0 == pytest.approx(8e-4 * 1000 / 0.11)
    assert scene.levels[0] == pytest.approx(0.11 / 8e-4)


def test_the_axis_labels_give_back_the_values(explorer):
    explorer.sliders["Lambda"].value = 100
    for panel, curve in zip(explorer.dashboard.panels, explorer.scene.curves, strict=True):
        low, _, high = (float(label.get_text().replace(",", "")) for label in panel.labels)
        assert low + panel.curve.get_ydata() * (high - low) == pytest.approx(curve)
        assert 0 < panel.curve.get_ydata().max() < 1.01


def test_a_repainted_picture_equals_a_fresh_one(sir, explorer):
    explorer.sliders["Lambda"].value = 100
    explorer.dashboard.forget_scales()
    explorer.redraw()
    assert explorer.png == fraclib.explore(sir.with_parameters(Lambda=100), (0, 200), START).png


def test_below_the_threshold_the_disease_free_point_is_shown(explorer):
    assert explorer.scene.point.endemic
    explorer.sliders["beta"].value = 5e-5
    assert "disease-free" in explorer.scene.headline
    assert explorer.scene.verdict == "stable"


def test_reset_restores_the_first_picture_in_one_redraw(explorer):
    first, redraws = explorer.png, []
    explorer.sliders["order"].value, explorer.sliders["mu"].value = 0.3, 0.002
    explorer.operator.value = "cf"
    explorer.picture.observe(redraws.append, "value")
    explorer.children[0].children[-1].click()
    assert explorer.png == first
    assert len(redraws) == 1


def test_a_failed_solve_gives_a_message_and_then_recovers():
    explorer = fraclib.explore(fraclib.Model({"y": "k*y^2"}, {"k": -1}), (0, 10), [1])
    explorer.sliders["k"].value = 1
    assert "t = " in explorer.dashboard.problem.get_text().replace("\n", " ")
    assert explorer.scene.curves[0, 0] == 1 and np.isnan(explorer.scene.curves[0, -1])
    explorer.sliders["k"].value = -0.5
    assert explorer.dashboard.problem.get_text() == ""


def test_sliders_suit_their_parameters():
    values = {"rate": 1e-5, "p": 0.3, "zero": 0, "drift": -2}
    model = fraclib.Model({"y": "(1 - p)*rate + zero + drift*y"}, values)
    sliders = fraclib.explore(model, (0, 1), [1]).sliders
    assert {name: sliders[name].value for name in values} == values
    assert isinstance(sliders["rate"], ipywidgets.FloatLogSlider)
    assert [(sliders[x].min, sliders[x].max) for x in ("p", "zero", "drift")] == [
        (0, 1),
        (0, 1),
        (-6, 2),
    ]
    chosen = fraclib.explore(model, (0, 1), [1], parameters={"p": (0.1, 0.5)}, order=1).sliders
    assert list(chosen) == ["order", "p"]
    assert (chosen["order"].value, chosen["p"].max) == (1, 0.5)


@pytest.mark.parametrize("value", [0.00997, 1e-5, 0.3137, 7.77, -2.345])
def test_a_slider_starts_on_a_step_or_the_browser_would_move_it(value):
    model = fraclib.Model({"y": "a - y"}, {"a": value})
    for slider in fraclib.explore(model, (0, 1), [1], order=0.875).sliders.values():
        logarithmic = isinstance(slider, ipywidgets.FloatLogSlider)
        steps = ((np.log10(value) if logarithmic else slider.value) - slider.min) / slider.step
        assert steps == pytest.approx(round(steps), abs=1e-6)


def test_a_closed_population_says_what_r0_needs():
    equations = {"S": "-b*S*I", "I": "b*S*I - I", "R": "I"}
    explorer = fraclib.explore(fraclib.Model(equations, {"b": 0.01}, infected="I"), (0, 9), START)
    assert explorer.scene.r0 is None
    assert "disease_free" in explorer.notes.value
    assert explorer.scene.curves.sum(0) == pytest.approx(1000)


def test_a_forced_model_has_curves_but_no_equilibrium():
    scene = fraclib.explore(fraclib.Model({"y": "cos(t)"}), (0, 9), [0]).scene
    assert scene.point is None and "time" in scene.verdict
    assert scene.ordinary[0] == pytest.approx(np.sin(np.linspace(0, 9, 400)), abs=1e-3)


def test_any_model_can_be_explored(any_model):
    explorer = fraclib.explore(any_model, (0, 20), np.ones(len(any_model.states)))
    explorer.sliders["order"].value = 0.5
    assert explorer.scene.order == 0.5
    assert np.isfinite(explorer.scene.curves).all()


def test_the_picture_can_be_saved(explorer, tmp_path):
    explorer.save(tmp_path / "now.png")
    assert (tmp_path / "now.png").read_bytes() == explorer.png


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"parameters": ["bta"]}, "bta"),
        ({"parameters": {"beta": (2, 1)}}, "low < high"),
        ({"order": 1.5}, "order"),
        ({"operator": "riesz"}, "operator"),
        ({"show": ["Q"]}, "Q"),
        ({"y0": {"S": 1}}, "lacks"),
        ({"t_span": (5, 0)}, "t_span"),
    ],
)
def test_bad_input_is_an_error_and_not_a_message(sir, options, cause):
    with pytest.raises(ValueError, match=cause):
        fraclib.explore(sir, **{"t_span": (0, 10), "y0": START} | options)
