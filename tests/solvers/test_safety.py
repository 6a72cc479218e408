"""What users really bring: each case gives the right answer or a clear error."""

import math
import pickle
import signal
import subprocess
import sys
import time
import traceback
import warnings

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import erfcx

import fraclib

SIR = fraclib.Model(
    {"S": "-beta*S*I", "I": "beta*S*I - gamma*I", "R": "gamma*I"}, {"beta": 0.4, "gamma": 0.1}
)


def decay(t, y):
    return -y


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"order": 0}, ValueError, r"order must be in \(0, 1\], not 0"),
        ({"order": 1.2}, ValueError, r"order must be in \(0, 1\], not 1.2"),
        ({"order": float("nan")}, ValueError, "order must be"),
        ({"order": [0.5, 0.6, 0.7]}, ValueError, "order has 3 values"),
        ({"order": "0.5"}, TypeError, "order must hold real numbers"),
        ({"t_span": 10}, ValueError, "t_span must be a pair"),
        ({"t_span": (0, 1, 2)}, ValueError, "t_span must be a pair"),
        ({"t_span": (10, 0)}, ValueError, "backwards"),
        ({"t_span": (1, 1)}, ValueError, "forwards"),
        ({"t_span": (0, np.inf)}, ValueError, "t_span must be finite"),
        ({"y0": [1, np.nan]}, ValueError, "y0 must be finite"),
        ({"y0": [1j, 1]}, TypeError, "y0 must hold real numbers"),
        ({"y0": {"S": 1}}, TypeError, "y0 must hold real numbers"),
        ({"y0": np.ones((2, 2))}, ValueError, "flat"),
        ({"y0": []}, ValueError, "0 states"),
        ({"y0": np.ones(100_000)}, ValueError, "limits are 1 and 500"),
        ({"y0": np.ones(200), "order": np.linspace(0.5, 1, 200)}, ValueError, "100 states"),
        ({"t_eval": [0.5, 0.2]}, ValueError, "t_eval must be sorted"),
        ({"t_eval": [0.5, 2]}, ValueError, "outside the span"),
        ({"t_eval": []}, ValueError, "t_eval is empty"),
        ({"operator": "riemann"}, ValueError, "'caputo', 'abc', 'cf'"),
        ({"method": "RK45"}, ValueError, "'collocation', 'pece'"),
        ({"method": "pece"}, ValueError, "needs a fixed step"),
        ({"method": "pece", "step": 0}, ValueError, "step must be positive"),
        ({"method": "pece", "step": 1e-12}, ValueError, "limit for this system"),
        ({"step": 0.1}, ValueError, "step is for the fixed-step methods"),
        ({"rtol": 0}, ValueError, "rtol must be positive"),
        ({"atol": -1}, ValueError, "atol must be finite and not negative"),
        ({"max_step": 1e-9}, ValueError, "max_step.*limit"),
        ({"normalization": 0}, ValueError, "normalization must be positive"),
        ({"breakpoints": [np.nan]}, ValueError, "breakpoints must be finite"),
        ({"args": 3}, TypeError, r"args=\(3,\)"),
        ({"jac": lambda t, y: [1, 2]}, ValueError, r"jac returned shape \(2,\)"),
        ({"fun": SIR}, TypeError, "model.solve"),
        ({"fun": lambda t, y: [1.0]}, ValueError, r"fun returned shape \(1,\).*2 states"),
        ({"fun": lambda t, y: 1.0}, ValueError, r"fun returned shape \(\)"),
        ({"fun": lambda t, y: None}, TypeError, "returned None"),
        ({"fun": lambda t, y: 1j * y}, TypeError, "real numbers"),
        ({"fun": lambda t, y: y[: 1 + (t < 0.5)]}, ValueError, "fun returned shape"),
    ],
)
def test_bad_input_names_its_cause(change, error, message):
    with pytest.raises(error, match=message):
        fraclib.solve(**{"fun": decay, "t_span": (0, 1), "y0": [1, 2], "order": 0.5} | change)


@pytest.mark.parametrize("y0", [2, [2], (2, 2), [[2, 2]], [[2], [2]], np.float32([2, 2])])
def test_shapes_and_types_of_y0(y0):
    sol = fraclib.solve(decay, (0, 1), y0, 0.5)
    assert sol.y[:, -1] == pytest.approx([2 * erfcx(1)] * np.size(y0), rel=1e-8)


@pytest.mark.parametrize("start", [5, -3, 1e6])
def test_memory_begins_at_the_start_of_the_span(start):
    sol = fraclib.solve(decay, (start, start + 4), 1, 0.5)
    assert sol.y[0] == pytest.approx(erfcx(np.sqrt(sol.t - start)), rel=1e-8)
    with pytest.raises(ValueError, match="outside the span"):
        sol(start - 1)


@pytest.mark.parametrize("span", [1e-12, 1e12])
def test_extreme_spans(span):
    sol = fraclib.solve(decay, (0, span), 1, 0.5, atol=1e-16)
    assert sol.y[0, -1] == pytest.approx(erfcx(span**0.5), rel=1e-8)


@pytest.mark.parametrize("span", [1e12, 1e24, 1e60])
@pytest.mark.parametrize("order", [0.3, 0.7, 1])
def test_a_vast_span_does_not_leap_over_the_outbreak(span, order):
    seir = fraclib.Model(
        {"S": "500 - 0.01*S*I - 0.08*S", "E": "0.01*S*I - 0.2*E", "I": "0.1*E - 2*I"}
    )
    end = seir.solve((0, span), [1e5, 0, 1], order).y[:, -1]
    assert end == pytest.approx([400, 2340, 117], rel=0.05 if span < 1e20 else 1e-4)


@pytest.mark.parametrize("span", [1e10, 1e20])
@pytest.mark.parametrize("order", [0.7, 1])
def test_an_outbreak_shows_in_the_points_of_a_vast_span(span, order):
    y0 = [1 - 1e-6, 1e-6, 0]
    short, vast = SIR.solve((0, 2000), y0, order), SIR.solve((0, span), y0, order)
    assert vast["I"].max() == pytest.approx(short["I"].max(), rel=1e-3)
    peak = vast["I"].argmax()
    assert vast.y[:, peak] == pytest.approx(short(vast.t[peak]), rel=1e-6)


@pytest.mark.parametrize("span", [1e30, 1e40, 1e100])
@pytest.mark.parametrize("order", [0.3, 0.8])
def test_an_outbreak_shows_even_if_one_step_could_reach_the_endemic_point(span, order):
    model = fraclib.Model({"S": "10 - 5e-4*S*I - 0.01*S", "I": "5e-4*S*I - 0.11*I"})
    short, vast = (model.solve((0, end), [990, 10], order) for end in (1e5, span))
    assert vast["I"].max() == pytest.approx(short["I"].max(), rel=1e-3)
    assert vast(30) == pytest.approx(short(30), rel=1e-5)


@pytest.mark.parametrize("span", [1e9, 1e20, 1e40])
@pytest.mark.parametrize("end_only", [False, True])
def test_an_early_event_is_timed_in_a_vast_span(span, end_only):
    options = {"events": lambda t, y: y[0] - erfcx(2), "t_eval": [span] if end_only else None}
    [found] = fraclib.solve(lambda t, y: -y, (0, span), [1], 0.5, **options).t_events
    assert found == pytest.approx([4], rel=1e-5)  # y = erfcx(sqrt(t))


@pytest.mark.parametrize("start", [0, 30])
def test_dense_output_is_right_or_says_that_it_is_not(start):
    model = fraclib.Model({"y": f"-y*step(t - {start})"})
    exact, wrong = lambda age: erfcx(np.sqrt(age)), 0
    for span in (1e3, 1e9, 1e15, 1e21):
        run = model.solve((0, span), [1], 0.5, t_eval=[span], rtol=1e-4)
        for age in np.geomspace(1e-9, 100, 12):
            with warnings.catch_warnings(record=True, action="always") as caught:
                error = abs(run(start + age)[0] / exact(age) - 1)
            assert error < 0.02 or "too soon" in str(caught[0].message)
            wrong += error > 0.02
    assert wrong
    with warnings.catch_warnings(action="error"):
        assert model.solve((0, 100), [1], 0.5)(start + 1e-14) == pytest.approx([1], rel=1e-3)
    asked = model.solve((0, 1e21), [1], 0.5, t_eval=[start + 1, 1e21])
    assert asked([start + 1, start + 4])[0] == pytest.approx(exact([1, 4]), rel=1e-3)


@pytest.mark.parametrize("operator", ["caputo", "abc", "cf"])
@pytest.mark.parametrize("atol", [None, 0])
def test_all_zeros_stay_zero(operator, atol):
    assert not SIR.solve((0, 100), [0, 0, 0], 0.7, operator=operator, atol=atol).y.any()


@pytest.mark.parametrize("order", [0.6, 1])
def test_one_case_in_forty_million_as_counts_and_as_shares(order):
    people, days = 4e7, np.linspace(1, 1000, 50)
    y0 = np.array([people - 1, 1, 0])
    counted = SIR.with_parameters(beta=0.4 / people)
    exact = counted.solve((0, 1000), y0, order, t_eval=days, rtol=1e-12, atol=1e-14).y
    counts = counted.solve((0, 1000), y0, order, t_eval=days).y
    shares = SIR.solve((0, 1000), y0 / people, order, t_eval=days).y
    assert exact[2, -1] > 0.5 * people
    assert counts == pytest.approx(exact, rel=1e-7, abs=1e-8)
    assert people * shares == pytest.approx(exact, rel=1e-7, abs=1e-8)


@pytest.mark.parametrize("options", [{}, {"method": "trapezoid", "step": 0.1}])
def test_an_exception_in_the_function_keeps_its_traceback(options):
    def faulty(t, y):
        if t > 0.5:
            raise KeyError("mine")
        return -y

    with pytest.raises(KeyError, match="mine") as caught:
        fraclib.solve(faulty, (0, 1), 1, 0.5, **options)
    assert traceback.extract_tb(caught.tb)[-1].name == "faulty"


@pytest.mark.parametrize("method", ["collocation", "pece", "trapezoid", "toufik-atangana"])
@pytest.mark.parametrize("when", [0, 0.5])
def test_nan_stops_the_solve_where_it_appears(method, when):
    options = {"method": method, "step": None if method == "collocation" else 1e-3}
    with pytest.raises(fraclib.SolverError, match="NaN") as caught:
        fraclib.solve(lambda t, y: -y if t < when else y * np.nan, (0, 1), 1, 0.5, **options)
    assert caught.value.t == pytest.approx(when, abs=2e-3)
    assert caught.value.solution.y[0, -1] == pytest.approx(erfcx(caught.value.t**0.5), rel=1e-3)


def test_a_function_may_reuse_its_buffer_or_spoil_its_argument():
    buffer = np.empty(2)

    def thrifty(t, y):
        np.negative(y, out=buffer)
        y[:] = np.nan
        return buffer

    assert fraclib.solve(thrifty, (0, 1), [1, 2], 0.5).y[1, -1] == pytest.approx(2 * erfcx(1))


def test_a_function_may_itself_call_solve():
    inner = fraclib.Model({"z": "-z"})

    def nested(t, y):
        return -y * inner.solve((0, 1), 1, 0.5, t_eval=[1]).y[0, 0] / erfcx(1)

    sol = fraclib.solve(nested, (0, 1), 1, 0.5, rtol=1e-6)
    assert sol.y[0, -1] == pytest.approx(erfcx(1), rel=1e-6)


def blow_up_time(q):
    """The radius of convergence of the series in t^q that solves D^q y = y^2, y0 = 1."""
    c = [1.0]
    for k in range(400):
        c.append(math.exp(math.lgamma(k * q + 1) - math.lgamma(k * q + q + 1)) * np.dot(c, c[::-1]))
    return (c[-2] / c[-1] * (400 / 399) ** (q - 1)) ** (1 / q)


@pytest.mark.parametrize("rtol", [1e-3, 1e-8, 1e-12])
@pytest.mark.parametrize("order", [1, 0.7, 0.2])
def test_blow_up_is_reported_with_the_solution_so_far(order, rtol):
    with pytest.raises(fraclib.SolverError, match="stopped at t = .*blow up") as caught:
        fraclib.solve(lambda t, y: y**2, (0, 5), 1, order, rtol=rtol)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.t == pytest.approx(blow_up_time(order), rel=0.002)
    assert np.isfinite(error.solution.y).all()
    assert error.solution.y.min() >= 1


def test_a_jump_with_no_root_is_reported():
    with pytest.raises(fraclib.SolverError, match="t = 0: this operator makes the solution jump"):
        fraclib.solve(lambda t, y: y**2, (0, 1), 1, 0.5, operator="abc")


@pytest.mark.parametrize("order", [0.3, 0.8, 1])
def test_a_lockdown_gives_one_answer_however_it_is_written(order):
    def fun(t, y):
        infections = (0.1 if 30 <= t < 44.5 else 0.4) * y[0] * y[1]
        return [-infections, infections - 0.1 * y[1]]

    beta = "(0.4 - 0.3*(start <= t < start + 14.5))"
    model = fraclib.Model({"S": f"-{beta}*S*I", "I": f"{beta}*S*I - 0.1*I"}, {"start": 30})
    problem = (0, 200), [0.999, 0.001], order
    days = np.arange(201)
    declared = fraclib.solve(fun, *problem, t_eval=days, breakpoints=[44.5, 30, 30, 0, 999])
    assert fraclib.solve(fun, *problem, t_eval=days).y == pytest.approx(declared.y, rel=1e-7)
    assert model.solve(*problem, t_eval=days).y == pytest.approx(declared.y, rel=1e-7)


def test_a_model_finds_a_pulse_too_short_for_any_step_to_see():
    pulse = fraclib.Model({"y": "step(t - a)*step(a + 0.001 - t)"}, {"a": 500})
    assert pulse.solve((0, 1000), 0)["y"][-1] == pytest.approx(0.001, rel=1e-8)


@pytest.mark.parametrize("order", [0.5, 0.9, 1])
def test_a_switch_on_the_state_is_crossed(order):
    # f is 1 until y reaches 1, and 2 from then on.
    sol = fraclib.Model({"y": "1 + (y > 1)"}).solve((0, 3), 0, order)
    crossing = math.gamma(1 + order) ** (1 / order)
    exact = (3**order + (3 - crossing) ** order) / math.gamma(1 + order)
    assert sol["y"][-1] == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize("order", [0.7, 1])
def test_endless_switching_ends_in_an_error(order):
    with pytest.raises(fraclib.SolverError, match="switch|jump"):
        fraclib.Model({"y": "1 - 2*(y > 1)"}).solve((0, 10), 0, order)


def test_seasonal_forcing_for_fifty_years():
    incidence = "0.3*(1 + 0.2*cos(2*pi*t/365))*S*I"
    model = fraclib.Model({"S": f"(1 - S - I)/200 - {incidence}", "I": f"{incidence} - 0.1*I"})
    span, y0, days = (0, 50 * 365), [0.4, 0.01], np.arange(0, 50 * 365, 100)
    expected = solve_ivp(
        lambda t, y: model.rhs(y, t), span, y0, "DOP853", t_eval=days, rtol=1e-11, atol=1e-14
    )
    assert model.solve(span, y0, t_eval=days).y == pytest.approx(expected.y, rel=1e-7)
    tight = model.solve(span, y0, 0.9, t_eval=days, rtol=1e-11)
    assert model.solve(span, y0, 0.9, t_eval=days).y == pytest.approx(tight.y, rel=1e-7)


def test_a_second_wave_comes_on_time_out_of_a_deep_trough():
    model = fraclib.Model({"S": "(1 - S)/2000 - S*I", "I": "S*I - 0.25*I"}, infected=["I"])
    days = np.linspace(0, 3000, 301)
    in_logs = solve_ivp(
        lambda t, y: [(1 - y[0]) / 2000 - y[0] * np.exp(y[1]), y[0] - 0.25],
        (0, 3000),
        [0.75, np.log(1e-3)],
        "DOP853",
        t_eval=days,
        rtol=1e-13,
        atol=1e-13,
    )
    infected = np.exp(in_logs.y[1])
    assert infected.min() < 1e-20
    assert model.solve((0, 3000), [0.75, 1e-3], t_eval=days)["I"] == pytest.approx(
        infected, 1e-6, 0
    )


def test_a_trough_that_round_off_hides_does_not_fail_the_solve():
    model = fraclib.Model({"I": "1 - exp(I)"}, infected=["I"])
    assert abs(model.solve((0, 100), 1)["I"][-1]) < 1e-10


def test_a_tolerance_beyond_round_off_warns():
    with pytest.warns(UserWarning, match="round-off"):
        sol = fraclib.solve(decay, (0, 1), 1, 0.5, rtol=1e-20, atol=0)
    assert sol.y[0, -1] == pytest.approx(erfcx(1), rel=1e-11)


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT to a child process")
@pytest.mark.parametrize("options", ["max_step=0.01", "method='pece', step=0.01"])
def test_ctrl_c_stops_a_compiled_solve(options):
    # Each of these runs for minutes, and the traceback shows where the interrupt arrived.
    script = f"""
import signal, fraclib
signal.signal(signal.SIGINT, signal.default_int_handler)
rate = "+".join(f"sin({{k}}+x)" for k in range(700))
model = fraclib.Model({{name: rate.replace("x", name) for name in "abcdefgh"}})
print(flush=True)
model.solve((0, 5000), [1] * 8, 0.8, {options})
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            message = child.communicate(timeout=20)[1]
        finally:
            child.kill()
    assert "KeyboardInterrupt" in message
    assert "System.poll" in message


def test_a_solve_loads_no_heavy_library():
    script = """
import sys, fraclib
fraclib.Model({"y": "-y"}).solve((0, 1), 1, 0.5)
print(sorted({"sympy", "pandas", "matplotlib", "scipy"} & sys.modules.keys()))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_a_missing_extension_says_how_to_build_it():
    script = (
        "import sys; sys.modules['fraclib.solvers.cores.systems'] = None\n"
        "import fraclib; fraclib.solve"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "ImportError: fraclib's compiled solver is not built" in run.stderr
    assert "`make`" in run.stderr
