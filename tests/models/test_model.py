import pickle

import numpy as np
import pytest
import sympy
from matplotlib.mathtext import MathTextParser

import fraclib
from fraclib import Model
from fraclib.models.symbolic import symbol_latex

SIR = Model(
    {"S": "Lambda - beta*S*I/N - mu*S", "I": "beta*S*I/N - (gamma + mu)*I", "R": "gamma*I - mu*R"},
    parameters={"Lambda": 10, "beta": 0.4, "gamma": "1/10", "mu": 0.01},
    definitions={"N": "S + I + R"},
    infected=["I"],
)
START = {"S": 990, "I": 10, "R": 0}


def test_right_hand_side_and_jacobian():
    assert SIR.rhs(START) == pytest.approx([10 - 3.96 - 9.9, 3.96 - 1.1, 1])
    assert SIR.jacobian(START)[1] == pytest.approx(
        [0.004 - 0.00396, 0.396 - 0.00396 - 0.11, -0.00396]
    )
    points = np.random.default_rng(0).random((3, 19))
    assert SIR.rhs(points)[:, 17] == pytest.approx(SIR.rhs(points[:, 17]))
    assert SIR.evaluate("N*t", {"S": [1, 2], "I": 1, "R": 1}, t=[1, 2]).tolist() == [3, 8]


def test_solutions_are_read_by_name_or_expression():
    sol = SIR.solve((0, 50), START, 0.8, t_eval=[0, 50])
    assert np.array_equal(sol.y, SIR.solve((0, 50), [990, 10, 0], 0.8, t_eval=[0, 50]).y)
    assert sol["N"] == pytest.approx([1000, 1000])
    assert sol.to_frame().loc[50, "I"] == sol["I"][-1] == sol(50)[1]
    assert "I" in sol
    with pytest.raises(ValueError, match="Did you mean 'I'"):
        sol["i"]
    with pytest.raises(TypeError, match=r"sol.y\[1\]"):
        sol[1]


def test_with_parameters_shares_the_compiled_work_and_leaves_the_original():
    changed = SIR.with_parameters(beta=0.3)
    assert changed.structure is SIR.structure
    assert (changed.parameters["beta"], SIR.parameters["beta"]) == (0.3, 0.4)
    assert changed.rhs(START)[1] == pytest.approx(2.97 - 1.1)


def test_a_model_pickles_even_after_symbolic_work():
    model = SIR.with_parameters(beta=0.2)
    expected = model.jacobian(START)
    copy = pickle.loads(pickle.dumps(model))
    assert np.array_equal(copy.jacobian(START), expected)
    assert copy.infected == ("I",)


@pytest.mark.parametrize(
    "name",
    ["S", "I", "E", "N", "beta", "gamma", "lambda", "β", "µ", "pi", "self", "exp", "_0", "β₁"],
)
def test_any_name_is_a_plain_name(name):
    model = Model({"y": f"{name}*y"}, {name: 2}).with_parameters(**{name: 3})
    assert model.rhs([2]) == [6]
    assert model.jacobian([2]) == [[3]]
    MathTextParser("path").parse(f"${symbol_latex(name)}$")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-y^2", -9),
        ("2*y**2 + 1", 19),
        ("2^y^2", 512),
        ("y² − 2·y", 3),
        ("12/y/2*3", 6),
        ("1 - [y - 1]", -1),
        ("1e-1*y\n + .7", 1),
        ("ln(exp(y)) + max(1, y, 2) + min(y, 0)", 6),
        ("(1 < y <= 3) + (y > 3) + step(y - 3)", 2),
        (7, 7),
    ],
)
def test_expressions_read_as_on_paper(text, value):
    model = Model({"y": text})
    assert model.rhs([3])[0] == pytest.approx(value)
    assert float(model.expressions["y"].subs(model.symbols["y"], 3)) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("-bta*y", "equation for y, '-bta\\*y': 'bta' is not defined. Did you mean 'beta'"),
        ("beta y", "operator is missing"),
        ("2y", "operator is missing"),
        ("beta(1 - y)", "beta is not a function"),
        ("(y + 1)(y - 1)", "operator is missing"),
        ("(y", "brackets"),
        ("y - y* - ln(y/y*)", "write y_star"),
        ("y +", "not a complete"),
        ("0,5*y", "decimal mark"),
        ("", "empty"),
        ("exp(y, y)", "one value"),
        ("erf(y)", "not a known function"),
        ("y.real", "only numbers"),
        ("__import__('os')", "no meaning"),
        ("y # rate", "no meaning"),
        ("y/(1 - 1) + 1/0", "undefined"),
        ("9^9^9", "too large"),
        ("y*1e999", "too large"),
        ("y+" * 6000 + "y", "limit is 10,000"),
        ("exp(" * 60 + "y" + ")" * 60, "nested"),
        ("(" * 400 + "y" + ")" * 400, "nested"),
        ("-" * 5000 + "y", "nested"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_equation_is_quoted_with_its_cause(text, message):
    with pytest.raises(ValueError, match=message):
        Model({"y": text}, {"beta": 1})


@pytest.mark.parametrize(
    ("action", "error", "message"),
    [
        (lambda: Model({}), ValueError, "at least one equation"),
        (lambda: Model(["-y"]), TypeError, "equations must map"),
        (lambda: Model({"y": None}), TypeError, "text or a number"),
        (lambda: Model({"y 1": "0"}), ValueError, "cannot be a name"),
        (lambda: Model({"y": "0"}, {"y": 1}), ValueError, "more than one"),
        (lambda: Model({"y": "0"}, {"order": 1}), ValueError, "reserved"),
        (lambda: Model({"y": "0"}, {"k": np.nan}), ValueError, "k must be finite"),
        (lambda: Model({"y": "0"}, {"k": [1, 2]}), TypeError, "k must be a real number"),
        (lambda: Model({"y": "a"}, {}, {"a": "b", "b": "a"}), ValueError, "circular"),
        (lambda: Model({"y": "0"}, infected=["Y"]), ValueError, "Did you mean 'y'"),
        (lambda: Model({f"y{i}": "0" for i in range(501)}), ValueError, "limit is 500"),
        (lambda: SIR.with_parameters(betta=1), ValueError, "Did you mean 'beta'"),
        (lambda: SIR.solve((0, 1), {"S": 1, "i": 1, "R": 0}), ValueError, "Did you mean 'I'"),
        (lambda: SIR.solve((0, 1), {"S": 1, "I": 1}), ValueError, "lacks a value for R"),
        (lambda: SIR.solve((0, 1), [1, 2]), ValueError, "2 values for the 3 states"),
        (lambda: SIR.solve((0, 1), START, tol=1), TypeError, "no option 'tol'.*rtol"),
        (lambda: SIR.solve((0, 1), [0, 0, 0]), fraclib.SolverError, "division by zero"),
    ],
)
def test_bad_input_names_its_cause(action, error, message):
    with pytest.raises(error, match=message):
        action()


def test_equations_that_use_the_order():
    model = Model({"u": "-rate*u", "v": "0"}, {"k": 4}, {"rate": "k^order"})
    sol = model.solve((0, 1), [1, 1], 0.5)
    assert sol["u"][-1] == pytest.approx(fraclib.mittag_leffler(-2, 0.5))
    assert sol["rate"][0] == 2
    with pytest.raises(ValueError, match="pass one order"):
        model.rhs([1, 1])
    with pytest.raises(ValueError, match="same order"):
        model.solve((0, 1), [1, 1], {"u": 0.5, "v": 1})


def test_huge_powers_and_definitions_do_not_hang_sympy():
    assert Model({"y": "(2*y)^(9^9) + 0.5^(9^9)"}).expressions["y"].has(sympy.Float)
    doubling = {"a0": "y"} | {f"a{i + 1}": f"sin(a{i}) + cos(a{i})" for i in range(60)}
    model = Model({"y": "a60"}, definitions=doubling)
    assert np.isfinite(model.solve((0, 1), 1, 0.5).y).all()
    with pytest.raises(ValueError, match="too many for symbolic work"):
        model.jacobian([1])


def test_latex_keeps_the_order_of_the_terms():
    assert r"D^{q} S &= \Lambda - \frac{\beta S I}{N} - \mu S \\" in SIR.latex()
    assert "N &= S + I + R" in SIR._repr_latex_()
    model = Model({"I_u": "-(q + beta1)^order*I_u - (q - 1)"}, {"q": 1, "beta1": 1})
    assert r"-\left(q + \beta_{1}\right)^{\alpha} I_{u} - \left(q - 1\right)" in model.latex()
