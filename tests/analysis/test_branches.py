import numpy as np
import pytest
import threshold_models as models
from threshold_models import variation

from fraclib import bifurcation


def test_a_forward_bifurcation():
    result = bifurcation(models.SIR, "beta", np.linspace(0.3, 0, 7))
    assert result.thresholds == pytest.approx([0.11], rel=1e-12)
    assert result.r0 == pytest.approx(result.values / 0.11)
    assert "2 branches, R0 = 1 at 0.11" in repr(result)
    frame = result.to_frame()
    assert list(frame) == ["beta", "branch", "S", "I", "R", "endemic", "stable", "critical_order"]
    (_, free), (_, endemic) = frame.groupby("branch")
    assert free["stable"].tolist() == (free["beta"] < 0.11).tolist()
    assert endemic["S"].tolist() == pytest.approx((110 / endemic["beta"]).tolist())
    assert len(endemic) == 4
    assert (endemic["stable"] & endemic["endemic"]).all()


def test_a_backward_bifurcation_keeps_its_two_branches_apart():
    result = bifurcation(models.BACKWARD, "beta", np.linspace(2e-5, 7e-4, 25))
    assert result.thresholds == pytest.approx([5.5e-4])
    _, lower, upper = (branch for _, branch in result.to_frame().groupby("branch"))
    assert lower["beta"].min() == upper["beta"].min()
    assert lower["beta"].max() < 5.5e-4 < upper["beta"].max()
    assert lower["I"].is_monotonic_decreasing
    assert upper["I"].is_monotonic_increasing
    assert not lower["stable"].any()


def test_each_strain_keeps_its_branch():
    frame = bifurcation(models.TWO_STRAINS, "beta1", np.linspace(2e-5, 8e-4, 12)).to_frame()
    present = frame[["I1", "I2"]].gt(0).assign(branch=frame["branch"]).drop_duplicates()
    assert sorted(present["branch"]) == [0, 1, 2, 3]


def test_a_branch_survives_an_emptied_compartment():
    result = bifurcation(models.ALGERIA, "rho", np.linspace(0, 1, 6))
    assert result.thresholds == pytest.approx([0.901352], abs=1e-6)
    assert [len(branch) for branch in result.branches] == [6, 5]


def test_over_the_order_when_rates_depend_on_it():
    result = bifurcation(models.VARIANT, "order", [0.3, 0.5, 0.7, 0.9])
    assert result.thresholds == pytest.approx([0.467139], abs=1e-6)
    endemic = result.to_frame().query("endemic")
    assert endemic["S_N"].tolist() == pytest.approx([0.7738, 0.5296, 0.3625], abs=1e-4)


def test_over_the_order_when_only_stability_depends_on_it():
    allee = variation(models.LOGISTIC, {"S": "r*S*(S/100 - 1)*(1 - S/K) - beta*S*I"})
    # At S = 250, I = 140.625 the Jacobian has trace 0.075 and determinant 0.005625.
    model = allee.with_parameters(r=0.05)
    critical = np.arccos(0.075 / (2 * np.sqrt(0.005625))) / (np.pi / 2)
    result = bifurcation(model, "order", [0.5, 0.6, 0.7, 1])
    endemic = result.to_frame().query("endemic")
    assert endemic["critical_order"].tolist() == pytest.approx([critical] * 4)
    assert endemic["stable"].tolist() == [True, True, False, False]
    assert result.thresholds == ()
    other = bifurcation(model, "r", [0.05], order=0.5, operator="cf").to_frame()
    assert not other.query("endemic")["stable"].any()


def test_a_threshold_on_the_grid_is_reported_once():
    assert bifurcation(models.CLOSED_SIS, "gamma", [0.3, 0.4, 0.5]).thresholds == (0.4,)


def test_a_value_that_fails_does_not_lose_the_rest():
    result = bifurcation(models.MOROCCO, "scale", [0, 500, 804])
    assert "division by zero" in result.failures[0]
    assert len(result.to_frame()) == 4


def test_without_infected_there_are_branches_but_no_r0():
    result = bifurcation(variation(models.SIR, infected=None), "beta", [0.05, 0.4])
    assert np.isnan(result.r0).all()
    assert len(result.branches) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((models.SIR, "betta", [1]), "Did you mean 'beta'"),
        ((models.SIR, "beta", []), "finite numbers"),
        ((models.SIR, "beta", [1, np.nan]), "finite numbers"),
        ((models.SIR, "order", [0, 1]), r"\(0, 1\]"),
        ((models.SIR, "order", [0.5], 0.5), "leave order= out"),
        ((models.VARIANT, "lambda", [0.5]), "pass its value"),
        ((variation(models.CLOSED_SIR, disease_free=None), "beta", [1, 2]), "not unique"),
    ],
)
def test_errors_name_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        bifurcation(*arguments)
