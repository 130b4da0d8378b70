"""The short form of benchmarks/faults.py."""

import numpy as np
import pytest

from support.fault_run import UNFENCED, FaultRun, run_planted
from support.ledger import Ledger, Verdict


@pytest.mark.slow
@pytest.mark.parametrize("embedded", [False, True])
def test_no_fault_leads_to_a_contradiction(embedded):
    with FaultRun(embedded=embedded) as run:
        for fault in ["tear_log", "zero_fill_log"] if embedded else run.kinds:
            run.strike(fault)
        run.finish()
    run.ledger.assert_consistent()


@pytest.mark.slow
def test_the_checker_fails_without_fencing():
    verdict = run_planted(UNFENCED, "pause_past_lease")
    assert verdict.contradicted
    assert verdict.improper


def test_the_ledger_sees_edges_that_wrap():
    ledger = Ledger()
    ledger.record_window((-1, -1), np.array([[1, 1], [1, 2]]))
    assert ledger.verdict() == Verdict(4, 4, 4, contradicted=0, improper=2)
    ledger.record_window((0, 0), np.array([[3]]))
    assert ledger.verdict() == Verdict(5, 4, 4, contradicted=1, improper=2)
