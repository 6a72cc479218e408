"""Seeded property tests of the tape and the solver."""

import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from fraclib import Model

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)
rates = st.floats(0.01, 5)

FORMS = [
    *("({} + {})", "({} - {})", "({} * {})", "({} / (1 + abs({})))", "({} * -{})"),
    *("((1 + abs({})) ** tanh({}))", "(({}) ** 2 - {})", "(sin({}) + cos({}))"),
    *("(exp(tanh({})) * log(2 + abs({})))", "(sqrt(1 + abs({})) + tan(tanh({})))"),
    *("min({}, {})", "max({}, {})"),
]
expressions = st.recursive(
    st.sampled_from(["x", "y", "k", "t", "2", "0.25"]),
    lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner),
    max_leaves=10,
)


@settings(seeded, max_examples=150)
@given(expressions, st.tuples(*[st.floats(-2, 2)] * 4))
def test_the_tape_agrees_with_sympy(text, values):
    x, y, k, t = values
    named = {name: sympy.Float(value, 30) for name, value in zip("xykt", values, strict=True)}
    expected = float(sympy.sympify(text, named))  # SymPy's own parser, on text made above
    model = Model({"x": text, "y": "0"}, {"k": k})
    assert model.rhs([x, y], t)[0] == pytest.approx(expected, rel=1e-9, abs=1e-9)
    ours = model.expressions["x"].xreplace({model.symbols[n]: v for n, v in named.items()})
    assert float(ours) == pytest.approx(expected, rel=1e-9, abs=1e-9)


def seirs(beta, sigma, gamma, omega):
    return Model(
        {
            "S": "omega*R - beta*S*I",
            "E": "beta*S*I - sigma*E",
            "I": "sigma*E - gamma*I",
            "R": "gamma*I - omega*R",
        },
        {"beta": beta, "sigma": sigma, "gamma": gamma, "omega": omega},
    )


models = st.builds(seirs, rates, rates, rates, rates)


@settings(seeded, max_examples=300)
@given(models, st.floats(0.01, 1), st.sampled_from(["caputo", "abc", "cf"]), st.floats(1e-9, 0.5))
def test_a_closed_model_conserves_its_total_and_stays_positive(model, order, operator, seed):
    sol = model.solve((0, 100), [1 - seed, 0, seed, 0], order, operator=operator)
    assert sol.y.sum(axis=0) == pytest.approx(1, abs=1e-10)
    assert sol.y.min() > -1e-9


@settings(seeded, max_examples=300)
@given(st.tuples(*[st.floats(-2, 4)] * 4), st.floats(0.01, 0.99), st.floats(-9, -1))
def test_the_jump_stays_positive_at_any_rates(exponents, order, seed):
    model = seirs(*10.0 ** np.array(exponents))
    assert model.solve((0, 1), [1, 0, 10**seed, 0], order, operator="abc").y[:, 0].min() > 0


@seeded
@given(models, st.sampled_from(["caputo", "abc", "cf"]))
def test_order_one_agrees_with_scipy(model, operator):
    y0, times = [0.99, 0, 0.01, 0], np.linspace(0, 20, 11)
    options = {"t_eval": times, "rtol": 1e-11, "atol": 1e-14}
    expected = solve_ivp(lambda t, y: model.rhs(y), (0, 20), y0, "LSODA", **options)
    assume(expected.success)
    found = model.solve((0, 20), y0, 1, operator=operator, t_eval=times)
    assert found.y == pytest.approx(expected.y, rel=1e-7, abs=1e-10)
