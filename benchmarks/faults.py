"""Concurrent clients record every answer while servers, connections, Redis and its log fail.

For a longer run, give the number of faults: python -m benchmarks.faults 2000
"""

import itertools
import logging
import sys
from collections import Counter
from collections.abc import Iterator

from benchmarks.harness import Figure
from tests.support.fault_run import TWO_WRITES, UNFENCED, FaultRun, run_planted

FAULTS_PER_OBJECT = 50
"""Then all starts afresh, since a restart takes as long as the log is."""


def strike(count: int, embedded: bool, seed: int, faults: Counter[str]) -> Counter[str]:
    with FaultRun(embedded=embedded, seed=seed) as trial:
        # A server is killed only in every other cycle, as its start costs as much as the rest.
        for fault in itertools.islice(itertools.cycle(trial.kinds + trial.kinds[:-1]), count):
            trial.strike(fault)
        during = len(trial.ledger)
        verdict = trial.finish()
    faults.update(trial.faults)
    return Counter(verdict._asdict(), during=during, refusals=trial.refusals.total())


def figures(count: int, per_object: int = FAULTS_PER_OBJECT) -> Iterator[Figure]:
    logging.getLogger("localgibbs").setLevel(logging.ERROR)  # each repair of a log would warn
    faults: Counter[str] = Counter()
    total: Counter[str] = Counter()
    for seed, done in enumerate(range(0, count, per_object)):
        total.update(strike(min(per_object, count - done), bool(seed % 2), seed, faults))
        print(f"{faults.total()} faults: {dict(total)}", file=sys.stderr, flush=True)
    kinds = ", ".join(f"{number} {kind.replace('_', ' ')}" for kind, number in faults.items())
    yield Figure("faults", faults.total(), "", at_least=count, detail=kinds)
    detail = f"all asked again afterwards; {total['refusals']} calls ended UNAVAILABLE"
    yield Figure("answers acknowledged among the faults", total["during"], "", detail=detail)
    for name, wrong, of in (
        ("vertices contradicted", "contradicted", "vertices"),
        ("improper edges", "improper", "edges"),
    ):
        yield Figure(name, total[wrong], "", at_most=0, detail=f"of {total[of]:,}")
    for name, planted, fault in (
        ("fencing removed", UNFENCED, "pause_past_lease"),
        ("commits logged as transactions", TWO_WRITES, "tear_log"),
    ):
        verdict = run_planted(planted, fault)
        detail = f"a planted fault; {verdict.contradicted} vertices contradicted"
        yield Figure(f"improper edges with {name}", verdict.improper, "", at_least=1, detail=detail)


def run(quick: bool) -> Iterator[Figure]:
    return figures(16, 8) if quick else figures(100)


if __name__ == "__main__":
    from benchmarks.__main__ import row

    results = list(figures(int(sys.argv[1])))
    print(*map(row, results), sep="\n")
    sys.exit(any(figure.missed for figure in results))
