import pickle

import mpmath
import numpy as np
import pytest
import threshold_models as models
from scipy.optimize import brentq
from threshold_models import build, variation

from fraclib import equilibria, r0


def table(model, order=None):
    return np.array([list(point.state.values()) for point in equilibria(model, order)])


def endemic_levels(model, name="I"):
    return [point.state[name] for point in equilibria(model) if point.endemic]


@pytest.mark.parametrize(
    ("model", "order", "expected"),
    [
        (models.CARRIER, None, {"S": 3673.2468, "C": 44.1550, "I": 35.7049}),
        (models.SEIAR, None, {"S": 371.6839, "E": 2579.7908, "A": 49.3016, "R": 2973.6109}),
        (models.ALGERIA, None, {"S": 38_057_866, "A": 306.607}),
        (models.MOROCCO, None, {"S": 2000 / 4.5802}),
        (models.VARIANT, 0.7, {"S_N": 0.529561, "S_C": 0}),
    ],
)
def test_the_papers_models(model, order, expected):
    free, endemic = equilibria(model, order)
    assert (free.endemic, endemic.endemic) == (False, True)
    assert {name: endemic.state[name] for name in expected} == pytest.approx(expected, rel=2e-6)
    assert endemic.is_stable()
    assert not free.is_stable()
    kept = [name not in endemic.counters for name in model.states]
    for point in (free, endemic):
        scale = max(point.state.values())
        assert np.abs(model.rhs(point.state, order=order)[kept]).max() < 1e-14 * scale
        jacobian = model.jacobian(point.state, order=order)[np.ix_(kept, kept)]
        assert np.poly(point.eigenvalues) == pytest.approx(np.poly(jacobian), rel=1e-9, abs=0)


def test_published_eigenvalues():
    assert equilibria(models.ALGERIA)[0].eigenvalues[0] == pytest.approx(0.029237, abs=1e-6)
    found = equilibria(models.CARRIER)[0].eigenvalues
    assert found == pytest.approx([0.097819, -0.01, -0.01, -0.514962], abs=1e-6)


def test_a_parameter_can_empty_a_compartment():
    _, endemic = equilibria(models.SEIAR.with_parameters(alpha=1, xi=0))
    assert endemic.state["I"] == 0
    assert endemic.state["A"] > 0


@pytest.mark.parametrize("people", [1e-3, 1, 4e7])
@pytest.mark.parametrize("excess", [-1e-3, -1e-9, 0, 1e-9, 1e-3, 1, 1e4])
def test_any_scale_and_any_distance_from_the_threshold(people, excess):
    model = models.SIR.with_parameters(Lambda=0.01 * people, beta=0.11 * (1 + excess))
    exact = [people / 11 * excess / (1 + excess)] if excess > 0 else []
    tolerance = 1e-14 + 2e-15 / max(excess, 1e-9)
    assert endemic_levels(model) == pytest.approx(exact, rel=tolerance, abs=0)
    assert equilibria(model)[0].is_stable() == (excess < 0)


def test_backward_bifurcations_against_their_quadratic():
    rng = np.random.default_rng(0)
    counts = set()
    for _ in range(60):
        people, mu, gamma, r, crowding = 10 ** rng.uniform([-3, -5, -2, -1, 0], [7.6, -1, 0, 1, 7])
        a, beta = crowding / people, 10 ** rng.uniform(-1, 0.2) * (gamma + mu + r) / people
        values = {"Lambda": people * mu, "mu": mu, "beta": beta, "gamma": gamma, "r": r, "a": a}
        with mpmath.workdps(40):
            births, mu, beta, gamma, r, a = map(mpmath.mpf, values.values())
            h = gamma + mu
            p, q = h * a * beta, h * a * mu + (h + r) * beta - beta * births * a
            gap = q**2 - 4 * p * ((h + r) * mu - beta * births)
            roots = [(-q + s * mpmath.sqrt(gap)) / (2 * p) for s in (-1, 1) if gap > 0]
        exact = [float(root) for root in roots if root > 0]
        found = endemic_levels(models.BACKWARD.with_parameters(**values))
        assert found == pytest.approx(exact, rel=1e-11, abs=0)
        counts.add(len(exact))
    assert counts == {0, 1, 2}


def test_bistability_below_the_threshold():
    assert r0(models.BACKWARD) < 1
    assert [point.is_stable() for point in equilibria(models.BACKWARD)] == [True, False, True]


def test_two_strains_alone_and_together():
    expected = [
        [1000, 0, 0],
        [800, 0, 10],
        [5500 / 7, 150 / 7, 0],
        np.divide([13000, 330, 135], 19),
    ]
    assert table(models.TWO_STRAINS) == pytest.approx(np.array(expected), rel=1e-13, abs=0)
    excluded = equilibria(models.TWO_STRAINS.with_parameters(a=0))
    assert [(p.state["I1"] > 0, p.is_stable()) for p in excluded[1:]] == [
        (False, False),
        (True, True),
    ]


def test_vectors():
    assert table(models.ROSS) == pytest.approx(np.array([[0, 0], [2 / 3, 1 / 3]]))
    _, endemic = equilibria(models.VECTOR_HOST)
    shares = endemic.state["S_h"] / 10_000 * endemic.state["S_v"] / 50_000
    assert shares * r0(models.VECTOR_HOST) ** 2 == pytest.approx(1, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("beta*S*I/(1 + a*S + b*I)", 1),
        ("beta*S*I*exp(-b*I)", 1),
        ("3*beta*S*(1 - exp(-b*I))", 1),
        ("beta*S*(1 - exp(-b*I))/2", 0),
        ("3*beta*S*log(1 + b*I)", 1),
        ("beta*S*I^0.8", 1),
        ("beta*S*min(I, 20)", 1),
        ("beta*S*abs(tanh(I))", 1),
        ("beta*S*I^2/(1 + b*I^2)", 2),
    ],
)
def test_other_incidences_against_a_scan(text, count):
    model = models.with_incidence(text)

    def growth(infected):
        return model.rhs([1000 - 10 * infected, infected])[1]

    grid = np.geomspace(1e-6, 100, 500)
    changes = np.flatnonzero(np.diff(np.sign(growth(grid))))
    exact = [brentq(growth, grid[k], grid[k + 1], xtol=1e-18) for k in changes]
    assert len(exact) == count
    assert endemic_levels(model) == pytest.approx(exact, rel=1e-11)


def test_a_point_without_a_derivative_is_undecided():
    free, _ = equilibria(models.with_incidence("beta*S*I^0.8"))
    assert np.isnan(free.critical_order)
    assert not free.is_stable(0.5)
    assert "undecided" in repr(free)


def test_closed_models_keep_their_total():
    assert table(models.CLOSED_SIS) == pytest.approx(np.array([[1000, 0], [250, 750]]))
    assert equilibria(models.CLOSED_SIS)[1].eigenvalues == pytest.approx([-0.3])
    for people in (1e-3, 4e7):
        model = models.CLOSED_SIRS.with_parameters(N0=people)
        assert table(model) / people == pytest.approx(np.array([[8, 0, 0], [2, 1, 5]]) / 8)
        assert np.poly(equilibria(model)[1].eigenvalues) == pytest.approx([1, 0.07, 0.006])


@pytest.mark.parametrize("beta", [0.05, 0.4])
def test_a_closed_epidemic_has_only_the_given_point(beta):
    (point,) = equilibria(models.CLOSED_SIR.with_parameters(beta=beta))
    assert point.state == {"S": 1000, "I": 0, "R": 0}
    assert point.eigenvalues == pytest.approx([beta - 0.1])


def test_a_closed_host_with_an_open_vector():
    model = build(
        """S: g*I - b*S*Y/(S + I)
        I: b*S*Y/(S + I) - g*I
        M: L - b*M*I/(S + I) - m*M
        Y: b*M*I/(S + I) - m*Y""",
        "b=0.3 g=0.1 L=500 m=0.1",
        "I Y",
        disease_free={"S": 1000},
    )
    expected = np.array([[3000, 0, 15000, 0], [250, 2750, 4000, 11000]]) / 3
    assert table(model) == pytest.approx(expected)


def test_counters_change_nothing():
    counted = variation(
        models.SIR, {"cases": "beta*S*I/N", "burden": "cases"}, disease_free={"cases": 7}
    )
    for plain, point in zip(equilibria(models.SIR), equilibria(counted), strict=True):
        assert point.counters == ("cases", "burden")
        assert point.state == pytest.approx(plain.state | {"cases": 7, "burden": 0})
        assert point.eigenvalues == pytest.approx(plain.eigenvalues)


def test_the_point_that_defines_r0_precedes_extinction():
    assert table(models.LOGISTIC) == pytest.approx(np.array([[1000, 0], [0, 0], [250, 937.5]]))
    gompertz = variation(models.LOGISTIC, {"S": "r*S*log(K/S) - beta*S*I"})
    assert endemic_levels(gompertz) == pytest.approx([1250 * np.log(4)])


def test_imported_cases_leave_no_disease_free_point():
    model = build("S: 2 - S*I - S \n I: 1 + S*I - 2*I", "", "I")
    assert table(model) == pytest.approx(np.array([[1, 1]]))


@pytest.mark.parametrize("model", [models.SEIAR, models.CLOSED_SIRS, models.CLOSED_SIR])
def test_infected_need_not_be_named(model):
    unnamed = variation(model, infected=None)
    assert table(unnamed) == pytest.approx(table(model))
    assert [p.endemic for p in equilibria(unnamed)] == [p.endemic for p in equilibria(model)]


def test_a_model_that_is_no_epidemic():
    origin, centre = equilibria(build("x: x - x*y \n y: x*y - 2*y", ""))
    assert origin.endemic is None
    assert centre.state == pytest.approx({"x": 2, "y": 1})
    assert (centre.is_stable(0.99), centre.is_stable(1)) == (True, False)


def test_many_compartments():
    model, _ = models.age_structured(6)
    _, endemic = equilibria(model)
    assert min(endemic.state.values()) > 0
    assert np.abs(model.rhs(endemic.state)).max() < 1e-12


def test_results_repeat_and_pickle():
    assert (table(models.TWO_STRAINS) == table(models.TWO_STRAINS)).all()
    point = equilibria(models.SIR)[1]
    assert pickle.loads(pickle.dumps(point)).state == point.state


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (variation(models.CLOSED_SIRS, disease_free=None), "disease_free="),
        (variation(models.CLOSED_SIRS, disease_free=None, infected=None), "disease_free="),
        (build("S: -S*I \n I: S*I - I \n R: I", ""), "disease_free="),
        (variation(models.SIR, {"S": "Lambda*step(t - 3) - mu*S"}), "depend on the time"),
        (models.VARIANT, "pass its value"),
        (build("\n".join(f"x{i}: x{i}*(1 - x{i})" for i in range(9)), ""), "combinations"),
    ],
)
def test_errors_name_the_cause(model, message):
    with pytest.raises(ValueError, match=message):
        equilibria(model)
