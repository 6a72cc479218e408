from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import fraclib

DECAY = fraclib.Model({"y": "-k*y", "z": "k*y"}, {"k": 1})
OVER = {"order": [0.4, 0.7, 1], "k": np.linspace(0.5, 2, 20)}


def run(over=OVER, **options):
    return fraclib.sweep(DECAY, (0, 2), [1, 0], over=over, t_eval=[1, 2], **options)


def test_every_member_is_the_exact_solution():
    result = run()
    assert result.y.shape == (3, 20, 2, 2)
    for order, found in zip(OVER["order"], result["y"], strict=True):
        exact = fraclib.mittag_leffler(-np.outer(OVER["k"], result.t**order), order)
        assert found == pytest.approx(exact, rel=1e-8)
    assert result.to_frame().loc[(0.7, 2.0, 1.0), "z"] == result.y[1, -1, 1, 0]


def test_an_initial_value_can_be_swept():
    assert run({"y": [1, 3]}, order=1)["y"][:, 0] == pytest.approx(np.array([1, 3]) / np.e)


def test_threads_and_processes_give_identical_results():
    for pool in (ThreadPoolExecutor(1), ProcessPoolExecutor(1, get_context("spawn"))):
        with pool:
            assert np.array_equal(run(executor=pool).y, run().y)


def test_dask_gives_identical_results():
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    local = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 1}
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        for executor in (client, client.get_executor()):
            assert np.array_equal(run(executor=executor).y, run().y)


def test_a_failed_member_is_reported_and_the_rest_are_kept():
    model = fraclib.Model({"y": "k*y^2"}, {"k": 1})
    with pytest.warns(RuntimeWarning, match="1 of 3 members failed.*k=1: .*blow up"):
        result = fraclib.sweep(model, (0, 2), [1], {"k": [-1, 1, 0]}, t_eval=[0.5, 2])
    assert list(result.failures) == [(1,)]
    expected = np.array([[2 / 3, 1 / 3], [2, np.nan], [1, 1]])
    assert result["y"] == pytest.approx(expected, nan_ok=True)


def test_the_progress_bar(capsys):
    run(progress=True)
    assert "/60" in capsys.readouterr().err
    run(progress=False)
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"over": {"K": [1]}}, "Did you mean 'k'"),
        ({"over": {"k": []}}, "is empty"),
        ({"over": {"order": [0.5, 2]}}, "order must be in"),
        ({"order": 0.5}, "given twice"),
        ({"operator": "none"}, "operator must be"),
        ({"over": dict.fromkeys(["k", "y", "z"], np.ones(1000))}, "limit"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)
