"""The short form of benchmarks/faults.py."""

import numpy as np

from support.fault_run import FaultRun, run_unfenced
from support.ledger import Ledger, Verdict


def test_no_fault_leads_to_a_contradiction():
    with FaultRun() as run:
        for fault in 2 * run.FAULTS:
            run.strike(fault)
        run.finish()
    run.ledger.assert_consistent()


def test_the_checker_fails_without_fencing():
    verdict = run_unfenced()
    assert verdict.contradicted
    assert verdict.improper


def test_the_ledger_sees_edges_that_wrap():
    ledger = Ledger()
    ledger.record_window((-1, -1), np.array([[1, 1], [1, 2]]))
    assert ledger.verdict() == Verdict(4, 4, 4, contradicted=0, improper=2)
    ledger.record_window((0, 0), np.array([[3]]))
    assert ledger.verdict() == Verdict(5, 4, 4, contradicted=1, improper=2)
