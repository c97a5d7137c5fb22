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


def test_the_setter_comes_before_our_variable_and_that_before_openmps():
    program = """
import os, rqrcp
threads = lambda **options: rqrcp.qr([[1.0]], **options).threads
print(threads(), threads(pin="off"))
os.environ["RQRCP_NUM_THREADS"] = "3"
print(threads(), threads(pin="off"))
rqrcp.set_num_threads(2)
print(threads(), threads(threads=4))
rqrcp.set_num_threads(None)
print(rqrcp.get_num_threads())"""
    env = os.environ | {"OMP_NUM_THREADS": "5,2", "RQRCP_NUM_THREADS": ""}
    output = subprocess.check_output([sys.executable, "-c", program], env=env, text=True)
    assert output.split() == ["5", "5", "3", "3", "2", "4", "3"]


def test_threadpoolctl_finds_and_limits_the_threads():
    before = rqrcp.get_num_threads()
    assert [pool["user_api"] for pool in threadpoolctl.threadpool_info()].count("rqrcp") == 1
    with threadpoolctl.threadpool_limits(before + 1, user_api="rqrcp"):
        assert rqrcp.qr(A).threads == before + 1
    assert rqrcp.qr(A).threads == before
    rqrcp.set_num_threads(None)


def test_a_bad_number_is_refused_and_a_bad_variable_is_reported(monkeypatch):
    for threads, error in [(0, ValueError), (-1, ValueError), (5000, ValueError), (1.5, TypeError)]:
        with pytest.raises(error):
            rqrcp.set_num_threads(threads)
    monkeypatch.setenv("RQRCP_NUM_THREADS", "many")
    with pytest.warns(rqrcp.NumericalWarning, match="RQRCP_NUM_THREADS=many"):
        rqrcp.qr(A)


def test_a_rehearsal_is_traced_to_a_file(tmp_path):
    f = rqrcp.qr(A, threads=6, rehearse=True, trace=tmp_path / "trace.json")
    events = json.loads((tmp_path / "trace.json").read_text())["traceEvents"]
    assert {event["tid"] for event in events if event["name"] == "update"} == set(range(6))
    assert np.array_equal(f.r, rqrcp.qr(A, threads=1).r)
    with pytest.warns(rqrcp.NumericalWarning, match="trace could not be written.*missing"):
        assert rqrcp.svd(A, 3, trace=tmp_path / "missing" / "trace.json").s.shape == (3,)
