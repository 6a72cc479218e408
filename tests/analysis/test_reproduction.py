import numpy as np
import pytest
import sympy as sp
import threshold_models as models
from threshold_models import build, variation

from fraclib import Model, next_generation, r0, r0_elasticities, r0_formula, r0_routes


def assert_same_formula(model, formula, text):
    """Compare at random values, which needs no simplification."""
    rng = np.random.default_rng(0)
    for _ in range(3):
        values = {symbol: rng.uniform(0.1, 0.9) for symbol in model.symbols.values()}
        assert complex(formula.subs(values)) == pytest.approx(
            complex(model.expression(text).subs(values)), rel=1e-10
        )


@pytest.mark.parametrize(
    ("model", "order", "expected"),
    [
        (models.CARRIER, None, 1.948928),
        (models.CARRIER.with_parameters(beta2=5.5e-5), None, 0.939748),
        (models.SEIAR, None, 16.405231),
        (models.ALGERIA, None, 1.126845),
        (models.MOROCCO, None, 4.580200),
        (models.VARIANT, 1, 2.2),
        (models.VARIANT, 0.467139, 1),
    ],
)
def test_the_papers_values(model, order, expected):
    assert r0(model, order) == pytest.approx(expected, abs=1e-6)
    assert float(r0_formula(model).subs(model.values(order))) == pytest.approx(expected, abs=1e-6)


# The treatment model of van den Driessche and Watmough (2002), section 4.1.
TREATMENT = build(
    """S: L - b1*S*I/N - d*S
    E: b1*S*I/N + b2*T*I/N - (d + nu + r1)*E + p*r2*I
    I: nu*E - (d + r2)*I
    T: r1*E + (1 - p)*r2*I - b2*T*I/N - d*T""",
    "L=10 b1=3 b2=1 d=0.02 nu=0.1 r1=0.1 r2=0.5 p=0.3",
    "E I",
    {"N": "S + E + I + T"},
)
RELAPSE = build(
    "S: L - b*S*I - mu*S \n I: b*S*I - (g + mu)*I + eta*R \n R: g*I - (mu + eta)*R",
    "L=10 b=1e-4 mu=0.01 g=0.1 eta=0.02",
    "I R",
)
VACCINATION = build(
    """S: L - b*S*I/N - (mu + v)*S
    V: v*S - (1 - e)*b*V*I/N - mu*V
    I: b*(S + (1 - e)*V)*I/N - (g + mu)*I""",
    "L=10 b=0.9 mu=0.01 v=0.02 e=0.8 g=0.1",
    "I",
    {"N": "S + V + I"},
)
WITHIN_HOST = build(
    "T: s - d*T - b*T*V \n I: b*T*V - a*I \n V: k*I - c*V - b*T*V",
    "s=10 d=0.01 b=2e-5 a=0.5 k=100 c=3",
    "I V",
)
HOSPITAL = build(
    """S: L - b*S*(I + k*H) - mu*S
    I: b*S*(I + k*H) - g*I - r*B*I/(1 + a*I)
    H: r*B*I/(1 + a*I) - g*H
    B: c - mu*B""",
    "L=10 b=1e-4 mu=0.01 g=0.1 k=0.3 r=0.01 a=1 c=0.2",
    "I H",
)
MOSQUITO_STAGES = build(
    """A: phi*(1 - A/C)*(M + Y) - (s + ma)*A
    M: s*A - c*M*I/H - m*M
    Y: c*M*I/H - m*Y
    S: mu*H - b*S*Y/H - mu*S
    I: b*S*Y/H - g*I""",
    "phi=6 C=3e5 s=0.08 ma=0.25 c=0.3 H=1e5 m=0.1 mu=4e-5 b=0.3 g=0.3",
    "I Y",
)
TWO_HOSTS = build(
    "x: b1*y*(1 - x) - r1*x \n z: b2*y*(1 - z) - r2*z \n y: (c1*x + c2*z)*(1 - y) - g*y",
    "b1=0.3 b2=0.2 r1=0.1 r2=0.2 c1=0.1 c2=0.2 g=0.1",
    "x z y",
)
TWO_WAYS = build(
    "x: (b*y + s*x)*(1 - x) - r*x \n y: c*x*(1 - y) - g*y", "b=0.3 s=0.05 r=0.1 c=0.1 g=0.1", "x y"
)
GOMPERTZ = variation(models.LOGISTIC, {"S": "r*S*log(K/S) - beta*S*I"})
CAPACITY = variation(models.BACKWARD, {"I": "beta*S*I - (gamma + mu)*I - min(r*I, a)"})
TEXTBOOK = [
    (models.SIR, "beta/(gamma + mu)"),
    (models.CLOSED_SIR, "beta/gamma"),
    (models.CLOSED_SIRS, "beta/gamma"),
    (models.CLOSED_SIS, "1000*beta/gamma"),
    (build("I: beta*I*(1 - I/N) - gamma*I", "beta=1 gamma=0.2 N=50", "I"), "beta/gamma"),
    (models.LOGISTIC, "beta*K/gamma"),
    (GOMPERTZ, "beta*K/gamma"),
    (models.BACKWARD, "beta*Lambda/(mu*(gamma + mu + r))"),
    (CAPACITY, "beta*Lambda/(mu*(gamma + mu + r))"),
    (models.with_incidence("beta*S*I/(1 + a*S + b*I)"), "beta*Lambda/(mu + a*Lambda)/(gamma + mu)"),
    (models.with_incidence("beta*S*(1 - exp(-a*I))"), "a*beta*Lambda/mu/(gamma + mu)"),
    (models.with_incidence("beta*S*I^2"), "0"),
    (models.ROSS, "sqrt(m*a^2*b*c/(r*g))"),
    (models.VECTOR_HOST, "sqrt(a^2*b*c*Lambda_v*mu_h/(Lambda_h*mu_v^2*(gamma + mu_h)))"),
    (models.TWO_STRAINS, "Lambda/mu*max(beta1/(gamma1 + mu), beta2/(gamma2 + mu))"),
    (TREATMENT, "b1*nu/((d + nu + r1)*(d + r2) - nu*p*r2)"),
    (RELAPSE, "b*L*(mu + eta)/(mu^2*(mu + eta + g))"),
    (VACCINATION, "b*(mu + (1 - e)*v)/((mu + v)*(g + mu))"),
    (WITHIN_HOST, "b*s*k/(a*(c*d + b*s))"),
    (HOSPITAL, "b*L/mu*(1 + k*r*c/mu/g)/(g + r*c/mu)"),
    (MOSQUITO_STAGES, "sqrt(b*c*C*(phi*s - m*(s + ma))/(H*m^2*phi*g))"),
    (TWO_HOSTS, "sqrt(b1*c1/(r1*g) + b2*c2/(r2*g))"),
    (TWO_WAYS, "(s/r + sqrt((s/r)^2 + 4*b*c/(r*g)))/2"),
]


@pytest.mark.parametrize(("model", "text"), TEXTBOOK)
def test_textbook_formulas(model, text):
    assert r0(model) == pytest.approx(float(model.expression(text).subs(model.values())), rel=1e-12)
    assert_same_formula(model, r0_formula(model), text)
    assert not r0_formula(model).has(sp.Abs, sp.Heaviside)


@pytest.mark.parametrize(
    ("model", "text"),
    [
        (models.SIR, "beta/(gamma + mu)"),
        (models.VARIANT, "gamma^order*Lambda^order/(mu^order*(lambda^order + mu^order))"),
        (
            models.CARRIER,
            "A*(beta1*(nu + d + r2) + beta2*gamma)/(nu*(nu + d + r2)*(nu + d + gamma + r1))",
        ),
    ],
)
def test_formulas_come_out_as_printed(model, text):
    assert r0_formula(model) == model.expression(text)


def test_next_generation_matrices():
    model = models.MOROCCO
    found = next_generation(model)

    def matrix(*rows):
        return sp.Matrix([[model.expression(text) for text in row] for row in rows])

    assert found.infected == ("E", "I")
    assert matrix(["beta2*Lambda/(mu*scale)", "beta1*Lambda/(mu*scale)"], "00") == found.F
    assert matrix(["gamma1 + mu", "0"], ["-gamma1", "gamma2 + mu"]) == found.V
    assert sp.simplify(found.K * found.V - found.F).is_zero_matrix
    assert found.disease_free == {"S": model.expression("Lambda/mu"), "E": 0, "I": 0, "R": 0}
    assert found.new_infections["I"] == 0
    assert r"\beta_{2}" in found._repr_latex_()
    found.F[0, 0] = 7
    assert next_generation(model).F[0, 0] != 7


def test_naming_the_new_infections_changes_the_split():
    model = variation(TREATMENT, new_infections={"E": "b1*S*I/N + b2*T*I/N + p*r2*I"})
    text = "(b1 + p*r2)*nu/((d + nu + r1)*(d + r2))"
    assert_same_formula(model, r0_formula(model), text)
    assert r0(model) == pytest.approx(3.15 * 0.1 / (0.22 * 0.52))


def test_routes_of_the_algerian_model():
    routes = r0_routes(models.ALGERIA)
    expected = {"I_u": 0.642433, "I_r": 0.207010, "I_c": 0.277402}
    assert {name: route.value for name, route in routes.items()} == pytest.approx(
        expected, abs=1e-6
    )
    text = "nu1*sigma*(1 - rho)/((sigma + mu)*(mu + gamma_u + d1))"
    assert routes["I_u"].formula == models.ALGERIA.expression(text)
    assert "0.642433" in routes._repr_latex_()


@pytest.mark.parametrize("model", [models.SEIAR, models.VECTOR_HOST, TWO_HOSTS, TWO_WAYS, RELAPSE])
def test_routes_add_up_and_match_their_formulas(model):
    routes = r0_routes(model).values()
    assert sum(route.value for route in routes) == pytest.approx(r0(model))
    for formula, value in routes:
        assert float(formula.subs(model.values())) == pytest.approx(value)


def test_each_strain_has_its_own_route():
    routes = r0_routes(models.TWO_STRAINS)
    assert [route.value for route in routes.values()] == pytest.approx([4, 2.5])


def test_elasticities():
    expected = {"Lambda": 0, "beta": 1, "gamma": -10 / 11, "mu": -1 / 11}
    assert r0_elasticities(models.SIR) == pytest.approx(expected, abs=1e-9)
    expected = {"m": 0.5, "a": 1, "b": 0.5, "c": 0.5, "r": -0.5, "g": -0.5}
    assert r0_elasticities(models.ROSS) == pytest.approx(expected, abs=1e-9)
    assert r0_elasticities(models.VARIANT, 0.7)["Lambda"] == pytest.approx(0.7)
    assert r0_elasticities(VACCINATION.with_parameters(e=1))["e"] == pytest.approx(-2)
    assert r0_elasticities(models.CLOSED_SIR) == {"beta": 1, "gamma": -1, "omega": 0, "N0": 0}


def test_sixty_compartments_give_a_number_and_refuse_a_formula():
    model, contacts = models.age_structured(20)
    expected = 0.03 / 0.11 * np.linalg.eigvals(contacts).real.max()
    assert r0(model) == pytest.approx(expected, rel=1e-12)
    with pytest.raises(ValueError, match="No formula"):
        r0_formula(model)
    routes = r0_routes(model).values()
    assert sum(route.value for route in routes) == pytest.approx(expected)
    assert all(route.formula is None for route in routes)


def test_three_mixing_groups_have_matrices_but_no_formula():
    model, _ = models.age_structured(3)
    with pytest.raises(ValueError, match="degree 3"):
        r0_formula(model)
    matrix = np.array(next_generation(model).K.subs(model.values()), dtype=float)
    assert np.linalg.eigvals(matrix).real.max() == pytest.approx(r0(model))


def test_a_long_chain_of_stages_with_many_letters():
    stages = range(14)
    equations = {"S": "1 - S - S*force", "I0": "S*force - (g0 + 1)*I0"}
    equations |= {f"I{i}": f"g{i - 1}*I{i - 1} - (g{i} + 1)*I{i}" for i in stages[1:]}
    model = Model(
        equations,
        {f"{letter}{i}": 1 for letter in "bg" for i in stages},
        {"force": " + ".join(f"b{i}*I{i}" for i in stages)},
        [f"I{i}" for i in stages],
    )
    assert float(r0_formula(model).subs(model.values())) == pytest.approx(1 - 2**-14)


def test_a_formula_that_full_factorisation_could_not_finish():
    model = build(
        """S: L - (mu + u + v)*S - b*S*I
        U: u*S - mu*U - c*U*I/(S + U + V + I) - d*U*I/(1 + e*I + f*U)
        V: v*S - mu*V
        I: b*S*I + c*U*I/(S + U + V + I) + d*U*I/(1 + e*I + f*U) - (mu + g)*I""",
        "L=0.2 mu=0.02 u=0.003 v=0.02 b=0.04 c=0.5 d=0.01 e=0.1 f=0.07 g=0.5",
        "I",
    )
    text = "(b*L/(mu + u + v) + c*u/(mu + u + v) + d*u*L/(mu*(mu + u + v) + f*u*L))/(mu + g)"
    assert_same_formula(model, r0_formula(model), text)


def test_a_formula_first_asked_for_at_zero_parameters_is_still_general():
    model = variation(VACCINATION, parameters={"unused": 0, "v": 0, "b": 0, "e": 1})
    assert_same_formula(model, r0_formula(model), "b*(mu + (1 - e)*v)/((mu + v)*(g + mu))")


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (variation(models.SIR, infected=None), "needs the infected"),
        (variation(models.CLOSED_SIR, disease_free=None), r'disease_free=\{"S": 1000\}'),
        (variation(models.CLOSED_SIS, disease_free=None), "not unique"),
        (variation(models.SIR, disease_free={"S": 5}), "S still changes"),
        (variation(models.SEIAR, infected=["I", "A"]), "latent"),
        (variation(models.MOROCCO, infected=["E"]), "I leads to infection"),
        (variation(RELAPSE, infected=["I"]), "R leads to infection"),
        (variation(models.SIR, {"I": "1 + beta*S*I/N - gamma*I"}), "no disease-free point"),
        (variation(models.LOGISTIC, {"S": "r*S - beta*S*I"}), "would settle"),
        (variation(models.SIR, {"S": "Lambda*(1 + sin(t)) - mu*S"}), "depend on the time"),
        (models.with_incidence("beta*S*sqrt(I)"), "no derivative"),
        (models.CLOSED_SIR.with_parameters(gamma=0), "for ever"),
        (models.SIR.with_parameters(beta=-1), "negative"),
        (models.MOROCCO.with_parameters(scale=0), "division by zero"),
        (models.VARIANT, "pass its value"),
    ],
)
def test_errors_name_the_cause(model, message):
    with pytest.raises(ValueError, match=message):
        r0(model)


def test_bad_arguments():
    with pytest.raises(TypeError, match="Model"):
        r0({"S": "-S"})
    with pytest.raises(ValueError, match=r"\(0, 1\]"):
        r0(models.VARIANT, 1.2)
    with pytest.raises(ValueError, match="R0 is 0"):
        r0_elasticities(models.SIR.with_parameters(beta=0))
