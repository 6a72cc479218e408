"""Equations given as one text, in LaTeX or plain lines."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from fraclib import Model

PUBLISHED = sorted((Path(__file__).parents[1] / "published_models").glob("*.yaml"))
NAMES = "beta gamma mu k N beta1 beta_h mu_h gamma_I_u omega_p omega_p_prime beta_tilde S_star"
VALUES = {name: 0.1 * k for k, name in enumerate(NAMES.split(), 1)}


def read(right, values=VALUES):
    return Model(f"D^\\alpha S = {right}\nD^\\alpha I = 0", values).equations["S"]


def assert_reads_back(model):
    back = Model(model.latex(), model.parameters)
    assert (back.states, list(back.definitions)) == (model.states, list(model.definitions))
    y = np.random.default_rng(0).uniform(0.5, 2, (len(model.states), 4))
    np.testing.assert_allclose(back.rhs(y, 1.7, 0.8), model.rhs(y, 1.7, 0.8), rtol=1e-9, atol=1e-12)
    return back


@pytest.mark.parametrize(
    "left",
    [
        *("dS/dt", "dS(t)/dt", "d S / d t", "d/dt S", "S'", "S'(t)", "S’", "Ṡ", "∂S/∂t", "D_t S"),
        *("D^q S", "D^alpha S(t)", "D^αS", "D^0.9 S", "d^αS/dt^α", "ᶜDᵅS", "ABC D^q(S)"),
        *(r"\dot S", r"\dot{S}(t)", r"S^{\prime}(t)", r"\dfrac{dS}{dt}", r"\frac{d}{dt}S(t)"),
        *(r"\frac{\mathrm{d}S}{\mathrm{d}t}", r"\frac{{\rm d}S}{{\rm d}t}"),
        *(r"\frac{d^\alpha S}{dt^\alpha}", r"\frac{d^{\alpha}S(t)}{d t^{\alpha}}"),
        *(r"{}^C D_t^\alpha S", r"{}^{ABC}_0D_t^\zeta(S(t))", r"{}_{0}^{CF}\!D_{t}^{\nu}\,S"),
        *(r"^C_0D^{\alpha_1}_{0^+} S", r"{^{c}}\mathcal{D}^{q}\left[S(t)\right]"),
        r"{}^{\mathrm{C}}\mathbb{D}_{0,t}^{\vartheta} S",
    ],
)
def test_left_sides(left):
    assert Model(f"{left} = -k S", {"k": 1}).equations == {"S": "-k*S"}


@pytest.mark.parametrize(
    ("right", "plain"),
    [
        ("−βSI − μS", "-beta*S*I - mu*S"),
        ("betaSI/N + 2S", "beta*S*I/N + 2*S"),
        (r"\beta_1IS - \beta_{1} S(t)I(t)", "beta1*I*S - beta1*S*I"),
        ("β₁SI² + βhS", "beta1*S*I^2 + beta_h*S"),
        (r"\gamma_{I_u}I + \beta_\mathrm{h} S", "gamma_I_u*I + beta_h*S"),
        (r"\omega_p' + \omega'_p + \omega_{p}^{\prime}", " + ".join(["omega_p_prime"] * 3)),
        (r"\tilde{\beta} S^* I", "beta_tilde*S_star*I"),
        (r"\frac{\beta S I}{1 + k I}", "beta*S*I/(1 + k*I)"),
        (r"\frac12 S - \frac{S}{k N}", "(1/2)*S - S/(k*N)"),
        (r"k\left(1 - S\right)\bigl[I + 1\bigr]\{S - 2\}", "k*(1 - S)*(I + 1)*(S - 2)"),
        (r"\beta e^{-kI}SI + \mathrm{e}^{t}", "beta*exp(-k*I)*S*I + exp(t)"),
        (r"\mu^\alpha S + \mu^{1-\alpha}", "mu^order*S + mu^(1 - order)"),
        (r"\mu^\alpha_h S + \mu_h^{\alpha}", "mu_h^order*S + mu_h^order"),
        (r"I^2S + S^{2}(t)", "I^2*S + S^2"),
        (r"1.5 \times 10^{-3} S + 1/2 \cdot 10^3", "1.5e-3*S + 1/2*10^3"),
        (r"\cos\left(\frac{2\pi t}{365}\right)", "cos(2*pi*t/365)"),
        (r"\sin^2(t) \sqrt[3]{S} |I| \min\{S, 1\}", "sin(t)^2*S^(1/3)*abs(I)*min(S, 1)"),
        (r"k (30 \le t < 60) - -S", "k*(30 <= t < 60) - -S"),
    ],
)
def test_right_sides(right, plain):
    assert read(right) == plain


@pytest.mark.parametrize(
    "text",
    [
        "S' = -βSI/N   (1)\nI' = βSI/N\n   - γI   (2)\nwhere N = S + I.",
        "dS/dt = -beta*S*I/N; dI/dt = beta*S*I/N - gamma*I, N(t) = S(t) + I(t)",
        r"""\begin{equation}\label{eq:model} \left\{ \begin{array}{rcl} % the model
        \dot S &=& -\beta S
            I/N, \\[2mm]
        \dot I &=& \beta SI/N \nonumber \\ && - \gamma I,
        \end{array} \right. \tag{2.1} \end{equation} \text{with } $N = S + I$""",
        r"$$\begin{cases} S' = -\beta SI/N, \\ I' = \beta SI/N - \gamma I. \end{cases} \quad (3)$$"
        "\n(2.1)\n"
        r"\[ N := S + I \]",
    ],
)
def test_layouts(text):
    model = Model(text, {"beta": 1, "gamma": 2})
    assert model.equations == {"S": "-beta*S*I/N", "I": "beta*S*I/N - gamma*I"}
    assert model.definitions == {"N": "S + I"}
    assert pickle.loads(pickle.dumps(model)).equations == model.equations


def test_a_definition_with_arguments():
    text = r"S' = -\Phi(S(t), I(t)) I - g(I), I' = 0, g(I) = kI"
    model = Model(text, {"k": 1}, {"Phi": r"\frac{kS}{1 + I}"})
    assert model.equations["S"] == "-Phi*I - g"
    assert model.definitions == {"g": "k*I", "Phi": "k*S/(1 + I)"}


def test_a_state_is_found_under_any_spelling():
    model = Model(r"I_{1}' = -I_1, I_2' = -I_2", infected=["I1"])
    assert model.states == ("I1", "I_2")
    assert model.rhs({"I_1": 1, "I₂": 2}).tolist() == [-1, -2]


def test_the_letter_of_the_order_may_be_a_rate_but_not_both():
    assert read(r"-\alpha S", {"alpha": 1}) == "-alpha*S"
    with pytest.raises(ValueError, match="also has a value"):
        read(r"-k^\alpha S", {"α": 1, "k": 1})
    with pytest.raises(ValueError, match="outside an exponent"):
        read(r"-\alpha S")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("S' = βhS, h = 1", r"beta_h\*S or as beta\*h\*S"),
        ("S' = -xS + y", "'xS', 'y' are not defined"),
        (r"S' = \beta_{hk}", "not defined"),
        (r"S' = \pi - \mu S", "pi has no value"),
        ("S' = b - S, b = 2π", "pi has no value"),
        ("S' = eS", "'e' is not defined"),
        ("S' = e^{-S}, e = 1", r"exp\(-S\)"),
        ("S' = e^-kt", "where the exponent"),
        ("S' = β/kS", r"/\(k\*S\) or /k\*S"),
        (r"S' = -S(t - k)", "delay"),
        ("S' = kS (3)", "equation's number"),
        ("S' = k S 2", "no sign"),
        ("S' = S^0", "label"),
        ("S' = 0,5 S", "not an equation"),
        ("S' = k\nS", "not an equation"),
        (r"S' = k - \\ - S", "both lines"),
        (r"S' = -S \geq 0", "condition"),
        ("S' = 2E-3S, E' = 0", "may be one number"),
        (r"S' = f(k), f(S) = 2S", "other arguments"),
        (r"S' = f(S), f = 2S", r"f or f\*S"),
        (r"S' = b, b = \begin{cases} 1 & t < 3 \\ 2 & t > 3 \end{cases}", "write cases"),
        (r"S' = \mathcal{N} - N", "script font"),
        (r"S' = \int S", r"\\int is not understood"),
        (r"S' = \sin t", "bracket is missing"),
        ("S' = -S, S(0) = 1", "initial value"),
        ("S' = -S, S' = 1", "two equations"),
        ("S' = -S, x'' = 1", "as a system"),
        (r"\frac{d^2S}{dt^2} = -S", "as a system"),
        (r"k D^q S = -S", "divide"),
        (r"{}^{RL}D^q S = -S", "known operator"),
        (r"D^a S = k^a, D^b I = 0", "several orders"),
        ("D q S ( t ) = -S", "lost its"),
        ("x = 1", "no derivative"),
        ("S' = -\beta S", "Put r before"),
        ("S' = (S", "brackets"),
        ("S' = __import__('os')", "no meaning|not defined"),
        ("S' = 9^9^9", "too large"),
        ("S' = " + "(" * 400 + "S" + ")" * 400, "nested"),
        ("S' = " + "S+" * 6000 + "S", "limit is 10,000"),
        ("S' = " + " " * 200_000, "limit is 200,000"),
        ("S' = " + "S" * 60 + ", SS = 1, SSS = 2", "can be read as"),
        ("S' = " + "S" * 5000 + ", SS = 1", "not defined"),
        ("\n".join(f"y{k}' = 0" for k in range(501)), "limit is 500"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_what_is_unclear_is_named(text, message):
    with pytest.raises(ValueError, match=message):
        Model(text, VALUES)


@pytest.mark.parametrize("word", ["SI", "SX", "betaSI", "betaSX"])
def test_a_product_is_never_corrected_to_one_factor(word):
    with pytest.raises(ValueError, match=r"S\*I" if "I" in word else "not defined") as error:
        Model({"S": word, "I": "0"}, {"beta": 1, "beta1": 1})
    assert "Did you mean" not in str(error.value)


def test_pi_is_silent_only_where_it_cannot_be_a_rate():
    with pytest.warns(UserWarning, match="pi has no value"):
        assert Model({"S": "pi - S*cos(2*pi*t)"}).rhs([0]) == [np.pi]
    with warnings.catch_warnings(action="error"):
        Model({"S": "cos(w*t) + sin(2*pi*t/365)"}, definitions={"w": "2*pi/365"})
        assert Model(r"S' = \pi", {"pi": "pi"}).rhs([0]) == [np.pi]
        assert Model(r"S' = \pi", {"π": 5}).rhs([0]) == [5]


@pytest.mark.parametrize(("a", "b"), ["θϑ", "φϕ", "εϵ", "πϖ", "ρϱ", "κϰ", "σς"])
def test_greek_variants_are_different_names(a, b):
    model = Model({"x": f"{a} + 10*{b}"}, {a: 1, b: 2})
    assert model.rhs([0]) == [21]
    assert model.with_parameters(**{a: 3}).rhs([0]) == [23]
    assert model.with_parameters(**{b: 3}).rhs([0]) == [31]
    assert_reads_back(model)
    for equations in ({"x": a, "y": b}, f"x' = {a}, y' = {b}"):
        with pytest.raises(ValueError, match=r"different names|not defined"):
            Model(equations, {a: 1})


def test_keywords_that_python_folds():
    assert Model({"x": "ϑ"}, dict(ϑ=1)).with_parameters(ϑ=2).rhs([0]) == [2]  # noqa: C408
    both = Model({"x": "θ + 10*ϑ"}, {"θ": 1, "ϑ": 2})
    assert both.with_parameters(vartheta=3).rhs([0]) == [31]
    with pytest.raises(ValueError, match="θ and ϑ alike"):
        both.with_parameters(ϑ=3)


@pytest.mark.parametrize("path", PUBLISHED, ids=lambda path: path.stem)
def test_published_models_read_back(path):
    file = yaml.safe_load(path.read_text(encoding="utf-8"))
    model = Model(file["equations"], file["parameters"], file.get("definitions"))
    assert assert_reads_back(model).latex() == model.latex()


LEAVES = "S I1 I_h d2 k_prime e E q beta beta_h b_hat rate SI x_star ϑ θ t order 2 0.1 1e-7 2.5e20"
FORMS = [
    *("({} + {})", "({} - {})", "({} * {})", "({} / (1 + abs({})))", "({} * -{})", "(-{} * {})"),
    *("(abs({})^tanh({}))", "({}^2 - {})", "(e^tanh({}) * {})", "({} * (t - {}))", "({} < {})"),
    *("(exp(-abs({})) * ln(2 + abs({})))", "(sqrt(abs({})) * step({}))", "max({}, {})"),
    *("(floor({}) * mod(k_prime, 3 + abs({})))", "(cos(pi*t) * {} / 3 * {})"),
]


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(
    st.recursive(
        st.sampled_from(LEAVES.split()),
        lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner),
        max_leaves=8,
    )
)
def test_any_model_reads_back(text):
    names = ["e", "E", "q", "beta", "beta_h", "b_hat", "rate", "SI", "x_star", "ϑ", "θ"]
    values = {name: 0.3 + 0.17 * k for k, name in enumerate(names)}
    equations = {"S": text, "I1": "d2", "I_h": "k_prime"}
    assert_reads_back(Model(equations, values, {"d2": "S + q", "k_prime": "2*I1"}))


def test_a_name_of_several_letters_stands_apart_from_its_neighbours():
    model = Model({"S": "-c*force*S"}, {"c": 1, "force": 2})
    assert r"-c \, \mathrm{force} \, S" in model.latex()
    assert Model(model.latex(), model.parameters).rhs([3]) == pytest.approx([-6])
