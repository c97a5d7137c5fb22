"""Limits on threads, and traces."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import threadpoolctl

import rqrcp

A = np.random.default_rng(0).standard_normal((400, 400))


def output(program: str) -> list[str]:
    start = "import os, numpy, rqrcp, threadpoolctl\na = numpy.random.default_rng(0).random((400, 400))\n"
    env = {name: value for name, value in os.environ.items() if "THREAD" not in name}
    return subprocess.check_output([sys.executable, "-c", start + program], env=env, text=True).split()


@pytest.mark.skipif(rqrcp.get_num_threads() < 2, reason="it needs two cores")
def test_each_setting_comes_before_those_below_it() -> None:
    program = """
threads = lambda **options: rqrcp.qr([[1.0]], **options).threads
for name, value in dict(OMP="1,2", MKL="2", OPENBLAS="1", RQRCP="3").items():
    os.environ[name + "_NUM_THREADS"] = value
    print(threads(), threads(pin="off"))
rqrcp.set_num_threads(2)
print(threads(), threads(threads=4))
rqrcp.set_num_threads(None)
print(rqrcp.get_num_threads())"""
    assert output(program) == list("11221133243")


@pytest.mark.skipif(sys.platform != "linux", reason="it sets an affinity mask")
@pytest.mark.parametrize(
    "cap", ["os.environ['OMP_THREAD_LIMIT'] = '1'", "os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])"]
)
def test_a_cap_that_comes_after_the_first_call(cap: str) -> None:
    program = f"""
kept = rqrcp.qr(a), rqrcp.qr(a, pin="off")
{cap}
print(rqrcp.qr(a).threads, rqrcp.qr(a, pin="off").threads)
os.environ["OMP_NUM_THREADS"] = "2"
print(rqrcp.get_num_threads(), rqrcp.qr(a, threads=2).threads)"""
    assert output(program) == list("1112")


@pytest.mark.parametrize("setting", [None, 2])
def test_a_limit_on_blas_leaves_the_setting_as_it_was(
    setting: int | None, monkeypatch: pytest.MonkeyPatch
) -> None:
    assert [pool["internal_api"] for pool in threadpoolctl.threadpool_info()].count("rqrcp") == 1
    rqrcp.set_num_threads(setting)
    with threadpoolctl.threadpool_limits(3):
        with threadpoolctl.threadpool_limits(1, user_api="blas"):
            assert rqrcp.qr(A).threads == 1
        assert rqrcp.qr(A).threads == 3
    monkeypatch.setenv("RQRCP_NUM_THREADS", "5")
    after = rqrcp.get_num_threads()
    rqrcp.set_num_threads(None)
    assert after == (setting or 5)


def test_a_bad_number_is_refused_and_a_bad_variable_is_reported(monkeypatch):
    for threads, error in [(0, ValueError), (-1, ValueError), (5000, ValueError), (1.5, TypeError)]:
        with pytest.raises(error):
            rqrcp.set_num_threads(threads)
    monkeypatch.setenv("RQRCP_NUM_THREADS", "many")
    with pytest.warns(rqrcp.NumericalWarning, match="RQRCP_NUM_THREADS=many"):
        rqrcp.qr(A)


def test_a_described_machine_has_a_worker_for_each_core(tmp_path):
    rqrcp.qr(A, machine=(2, 3), rehearse=True, trace=tmp_path / "trace.json")
    events = json.loads((tmp_path / "trace.json").read_text())["traceEvents"]
    assert {event["tid"] for event in events if event["name"] == "update"} == set(range(6))
    with pytest.raises(TypeError, match="machine must be the sockets"):
        rqrcp.qr(A, machine="2x3")
    with pytest.raises(ValueError, match="machine"):
        rqrcp.qr(A, machine=(0, 3))


def test_a_rehearsal_is_traced_to_a_file(tmp_path):
    f = rqrcp.qr(A, threads=6, rehearse=True, trace=tmp_path / "trace.json")
    events = json.loads((tmp_path / "trace.json").read_text())["traceEvents"]
    assert {event["tid"] for event in events if event["name"] == "update"} == set(range(6))
    assert np.array_equal(f.r, rqrcp.qr(A, threads=1).r)
    with pytest.warns(rqrcp.NumericalWarning, match="trace could not be written.*missing"):
        assert rqrcp.svd(A, 3, trace=tmp_path / "missing" / "trace.json").s.shape == (3,)
