"""Concurrent clients record every answer while servers and Redis are killed, paused and cut off."""

import itertools
from collections.abc import Iterator

from benchmarks.harness import Figure
from tests.support.fault_run import FaultRun, run_unfenced


def run(quick: bool) -> Iterator[Figure]:
    faults, answers = (10, 10_000) if quick else (200, 1_000_000)
    with FaultRun() as trial:
        for fault in itertools.cycle(trial.FAULTS):
            if trial.faults.total() >= faults and len(trial.ledger) >= answers:
                break
            trial.strike(fault)
        during = len(trial.ledger)
        verdict = trial.finish()
    kinds = ", ".join(f"{count} {kind.replace('_', ' ')}" for kind, count in trial.faults.items())
    yield Figure("faults", trial.faults.total(), "", at_least=faults, detail=kinds)
    yield Figure(
        "answers acknowledged among the faults",
        during,
        "",
        at_least=answers,
        detail=f"all asked again afterwards; {trial.refusals.total()} calls ended UNAVAILABLE",
    )
    yield Figure(
        "vertices contradicted",
        verdict.contradicted,
        "",
        at_most=0,
        detail=f"of {verdict.vertices:,}",
    )
    yield Figure("improper edges", verdict.improper, "", at_most=0, detail=f"of {verdict.edges:,}")
    planted = run_unfenced()
    yield Figure(
        "vertices contradicted with fencing removed",
        planted.contradicted,
        "",
        at_least=1,
        detail=f"and {planted.improper} improper edges",
    )
