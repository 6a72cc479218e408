import pytest
import sympy

import fraclib
from fraclib import Check
from fraclib.papers.claims import evidence_text
from fraclib.papers.steps.relations import parse
from fraclib.papers.steps.typesetting import typeset

MODEL = fraclib.Model(
    {"S": "Lambda - beta*S*I - mu*S", "I": "beta*S*I - (gamma + mu)*I"},
    {"Lambda": 10, "beta": 0.001, "gamma": 0.1, "mu": 0.02},
    {"N": "S + I"},
    infected=["I"],
)
FREE, ENDEMIC = fraclib.equilibria(MODEL)
R0 = MODEL.expression("beta*Lambda/(mu*(gamma + mu))")


@pytest.fixture
def paper():
    paper = fraclib.Paper("test")
    paper.algebra(MODEL, {"order": r"\alpha"})
    return paper


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("z - (a + b) == -(x - y)", r"z - \left(a + b\right) = -\left(x - y\right)"),
        ("a*(b + c)/d^2 <= 2*3", r"\frac{a\,\left(b + c\right)}{d^{2}} \le 2 \cdot 3"),
        ("a - -b*c < (-a)^2", r"a - \left(-b\,c\right) < \left(-a\right)^{2}"),
        ("-(a + b)/c == -a^2", r"-\frac{a + b}{c} = -a^{2}"),
        ("S_star^2 > 1e-5", r"\left(S^{*}\right)^{2} > 1 \cdot 10^{-5}"),
        ("Dq(a + b) == slope(V)", r"D^{q} \left(a + b\right) = \nabla V \cdot f"),
        ("Phi(S, 0) == 0 and β >= 0", r"\Phi(S,\ 0) = 0,\quad \beta \ge 0"),
        ("a == b\n + c", r"\begin{aligned} &a = b \\ &\quad  + c \end{aligned}"),
    ],
)
def test_a_formula_is_typeset_as_typed(text, latex):
    assert typeset(parse(text), {}) == latex


def test_a_step_is_a_sentence_with_its_equation(paper):
    step = paper.step("Adding the equations gives", "Dq(N) == Lambda - mu*N - gamma*I")
    assert step and step.evidence == "symbolic"
    assert (
        step.detail == r"Adding the equations gives $D^{\alpha} N = \Lambda - \mu\,N - \gamma\,I$."
    )


@pytest.mark.parametrize(
    "wrong",
    [
        "Dq(N) == Lambda - mu*N",
        "Dq(N) <= -mu*N",
        "Dq(N) == Lambda - mu*N - gamma*I == Lambda",
        "mu > 0 and R0 < 1",
        "at(f, (Lambda/gamma, 0)) == 0",
    ],
)
def test_a_false_step_says_so(paper, wrong):
    step = paper.step("So", wrong)
    assert step.holds is False and "This is false." in step.detail


def test_a_hypothesis_is_used(paper):
    growth = "beta*Lambda/mu - gamma - mu < 0"
    assert paper.check("So", growth, given="R0 < 1")
    assert paper.check("So", growth, given=["R0 > 1"]).holds is False


def test_hypotheses_may_be_equations_and_may_serve_an_identity(paper):
    rest = "Lambda == beta*S*I + mu*S"
    assert (
        paper.check("So", "Dq(N) == beta*S*I - (gamma + mu)*I", given=rest).evidence == "symbolic"
    )
    assert paper.check("So", "Dq(N) == beta*S*I - mu*I", given=rest).holds is False
    assert paper.check("So", "gamma*I <= 0", given="gamma == 0").evidence == "symbolic"
    assert paper.check("So", "S < 1", given="S > 2 and S < 1").holds is None


def test_the_order_is_at_most_1_and_is_written_in_the_papers_notation(paper):
    step = paper.check("So", "mu^order*order < 1", given="mu < 1")
    assert step.evidence == "symbolic" and r"\alpha" in step.proof


def test_a_parameters_number_does_not_stand_for_its_symbol(paper):
    mu, half = 0.02, 0.5  # noqa: F841
    assert paper.check("So", "mu == 0.02").holds is False
    assert paper.check("So", "2*half*S == S").evidence == "certificate"
    assert paper.check("So", "half < 1").evidence == "computed"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Dq(S*I) == 0", "no chain rule"),
        ("S + I", "states nothing"),
        ("S = I", "cannot read"),
        ("S != I", "cannot be typeset"),
        ("lambd == 0", "'lambd' is not defined"),
    ],
)
def test_a_bad_formula_is_named(paper, text, message):
    with pytest.raises((ValueError, NameError), match=message):
        paper.check("So", text)


def test_cases_are_named_and_a_false_one_outranks_an_undecided(paper):
    assert paper.check("It is small.", lambda q: q < 1, over=[0.5, 0.7]).detail == (
        "It is small (at orders 0.5 and 0.7)."
    )
    mixed = paper.check("It is so", lambda x: x, over={"a": True, "b": None, "c": False})
    assert mixed.holds is False and mixed.detail == "It is so. This is false for c."
    assert paper.check("It is so", lambda x: x, over={"a": True, "b": None}).holds is None
    assert not paper.check("It is so", lambda x: x, over={}).applies


def test_each_link_of_a_chain_heads_its_own_proof(paper):
    proof = paper.check("So", "0 < mu < gamma + mu < gamma + 2*mu").proof
    assert proof.count("**Why $") == 3
    assert r"**Why $\mu < \gamma + \mu$:**" in proof.replace(r"\lt", "<")


def test_a_group_has_the_evidence_of_its_weakest(paper):
    kinds = {kind: Check(True, kind, "") for kind in ("symbolic", "sampled", "certificate")}
    assert paper.check("So", lambda check: check, over=kinds).evidence == "sampled"
    with pytest.raises(ValueError, match="earned"):
        paper.check("So", True, evidence="symbolic")


def test_a_long_formula_gets_its_own_line(paper):
    step = paper.step("So", "Dq(N) == Lambda - mu*S - mu*I - gamma*I + beta*S*I - beta*S*I")
    words, equation = evidence_text(step, display=True).split("\n\n")
    assert words == "**✓** So" and equation.startswith("$$") and equation.endswith(".$$")


def test_formulas_for_equilibria_are_compared_with_the_equations(paper):
    algebra = paper.algebra(MODEL)
    Λ, β, μ = algebra.symbols("Lambda beta mu")
    free, endemic = (Λ / μ, 0), (Λ / μ / R0, μ / β * (R0 - 1))
    assert algebra.are_equilibria([free, endemic])
    assert algebra.are_equilibria([free, endemic], MODEL.with_parameters(beta=1e-5))
    assert algebra.are_equilibria([free]).holds is False
    assert algebra.are_equilibria([free, endemic, (1, 1)]).holds is False
    assert algebra.number(R0) == pytest.approx(fraclib.r0(MODEL))
    assert algebra.at(algebra.jacobian, free)[0, 0] == -μ
    assert sympy.simplify(algebra.at(algebra.f, endemic)).is_zero_matrix


def test_a_run_that_settles_elsewhere_refutes(paper):
    assert paper.arrives(MODEL, ENDEMIC, [[400, 1]], 0.7)
    assert paper.arrives(MODEL, FREE, [[400, 1]], 0.7).holds is False
    assert paper.arrives(MODEL, ENDEMIC, [[400, 0]], 0.7).holds is None
