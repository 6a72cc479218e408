import numpy as np
import pytest
import sympy

from fraclib import Check, check_identity, check_that, check_value

x, y, q = sympy.symbols("x y q", real=True)


@pytest.mark.parametrize(
    "printed, computed, holds",
    [
        ("1.9489", 1.948928, True),
        ("0.9532", 0.939748, False),
        ("0.3", 0.3625, False),
        ("0.30", 0.306, False),
        ("0.13", 0.125, True),
        ("5.5e-5", 5.54e-5, True),
        ("5.5e-5", 5.6e-5, False),
        ("1.0", float("nan"), False),
        (1.0, 1.04, False),
        (0.3, 0.1 + 0.2, True),
        (["1.5", "2.25"], np.array([1.52, 2.251]), True),
        (["2.25", "1.5"], [1.52, 2.251], False),
    ],
)
def test_a_value_agrees_to_its_printed_digits(printed, computed, holds):
    assert check_value(printed, computed).holds is holds


def test_a_value_keeps_both_numbers_and_takes_a_tolerance():
    check = check_value("200", 215.0, rtol=0.1)
    assert (check.holds, check.printed, check.computed) == (True, 200, 215)


@pytest.mark.parametrize("printed, computed", [("about 3", 3), (["1", "2"], [1]), ([], [])])
def test_bad_values_are_refused(printed, computed):
    with pytest.raises(ValueError, match="not a number|printed and"):
        check_value(printed, computed)


def test_only_a_check_that_applies_and_holds_is_true():
    assert check_that(np.float64(1) < 2, "").holds is True
    assert not check_that(False, "")
    assert not Check(None, "computed", "")
    assert not Check.not_applicable("R0 < 1")
    assert repr(Check.not_applicable("R0 < 1")) == "does not apply: R0 < 1"
    assert repr(check_that(False, "No.").labelled("Step 1")) == "false (computed): Step 1. No."
    assert "R0 &lt; 1" in check_that(True, "R0 < 1")._repr_html_()


@pytest.mark.parametrize("condition", [[False], "no", np.array([True, False]), x < 1])
def test_a_truthy_object_is_not_a_condition(condition):
    with pytest.raises(TypeError, match="True or False"):
        check_that(condition, "")


f = sympy.Function("f")


@pytest.mark.parametrize(
    "left, right",
    [
        (1 / (x - y) + 1 / (2 * y - 2 * x), 1 / (2 * (x - y))),
        (1 / (1 + 1 / x) ** 2, x**2 / (x**2 + 2 * x + 1)),
        (sympy.log(x * y), sympy.log(x) + sympy.log(y)),
        ((x * y) ** q, x**q * y**q),
        ((f(x) + 1) ** 2, f(x) ** 2 + 2 * f(x) + 1),
        (sympy.Matrix([[x, 1], [0, y]]).inv(), [[1 / x, -1 / (x * y)], [0, 1 / y]]),
        (2, 2.0),
        ((x**q + 1) * (x**q - 1), x ** (2 * q) - 1),
        (x ** (q + 1) / y**q, x * (x / y) ** q),
        ((1 + sympy.sqrt(x + y)) ** 2, 1 + x + y + 2 * sympy.sqrt(x + y)),
        (sympy.exp(x + y), sympy.exp(x) * sympy.exp(y)),
        (sympy.Max(x, y) + sympy.Min(x, y), x + y),
    ],
)
def test_identities_are_proved(left, right):
    check = check_identity(left, right)
    assert (check.holds, check.evidence) == (True, "symbolic")


@pytest.mark.parametrize(
    "left, right",
    [
        ((x + y) ** 2, x**2 + y**2),
        (x + y / 10**20, x),
        (abs(x - 1), x - 1),
        (f(x), f(y)),
        (f(x).diff(x), f(x)),
        ([x, y], [x, x]),
        (x + y / 10**60, x),
        (sympy.Min(x, 2e9), x),
        (51851.85 + 3.6e-10 * x * y, 51851.85 - 3.6e-10 * x * y),
        (x ** (2 * q), 2 * x**q),
        (sympy.sqrt((x - y) ** 2), x - y),
        (abs(x + sympy.Symbol("n", negative=True)), x + sympy.Symbol("n", negative=True)),
    ],
)
def test_false_identities_get_a_counterexample(left, right):
    check = check_identity(left, right)
    assert (check.holds, check.evidence) == (False, "counterexample")
    assert "x" in check.counterexample


@pytest.mark.parametrize(
    "left, right",
    [
        (sympy.sin(x) ** 2 + sympy.cos(x) ** 2, 1),
        (f(x * (y + 1)), f(x * y + x)),
        ((x + y + q + 1) ** 400, ((x + y + q + 1) ** 2).expand() ** 200),
    ],
)
def test_what_algebra_cannot_finish_is_called_sampled(left, right):
    check = check_identity(left, right)
    assert (check.holds, check.evidence, check.seed) == (True, "sampled", 0)


def test_floats_are_trusted_to_nine_digits_and_are_never_symbolic():
    assert check_identity(0.1 * (x + y) ** 2, (x + y) ** 2 / 10).evidence == "certificate"
    assert check_identity((0.1 + 0.2) * x - 0.3 * y, 0.3 * (x - y)).evidence == "sampled"
    assert check_identity(0.3000001 * x, 0.3 * x).holds is False


def test_symbols_that_do_not_commute_are_not_swapped():
    F, V = sympy.symbols("F V", commutative=False)
    assert not check_identity(F / V, V**-1 * F)


def test_an_undefined_side_is_undecided():
    assert check_identity(sympy.nan, 1).holds is None


def test_bad_identities_are_refused():
    with pytest.raises(TypeError, match="model.expression"):
        check_identity("x", x)
    with pytest.raises(ValueError, match="shapes"):
        check_identity([x, y], x)
    with pytest.raises(ValueError, match="two different symbols"):
        check_identity(x, sympy.Symbol("x"))


def test_a_proof_is_shown_under_its_verdict():
    check = Check(True, "symbolic", "A square is not negative.", proof="$x^2 \\ge 0$")
    assert check._repr_html_() is None
    assert check._repr_markdown_().endswith("</div>\n\n$x^2 \\ge 0$")


def test_a_cross_check_keeps_its_outcome():
    check = check_that(False, "The simulation grows.")
    assert check.as_cross_check().cross_check and not check.cross_check
    assert check.as_cross_check().holds is False


def test_sides_that_look_equal_are_told_apart():
    check = check_identity(x + 1, x + 1 + sympy.Rational(1, 10**12))
    assert check.holds is False and check.detail.endswith("They differ by 1e-12.")
