"""Run the benchmarks and print their figures as Markdown tables."""

import argparse
import importlib
import platform
import sys
from pathlib import Path

import psutil

from benchmarks.harness import Figure
from localgibbs.kernel import vector
from localgibbs.parallel import available_cores


def benchmark_names() -> list[str]:
    sources = Path(__file__).parent.glob("*.py")
    return sorted(s.stem for s in sources if "\ndef run(" in s.read_text(encoding="utf-8"))


def row(figure: Figure) -> str:
    value = f"{figure.value:,.0f}" if abs(figure.value) >= 100 else f"{figure.value:.3g}"
    target = figure.target + (", **missed**" if figure.missed else "")
    return f"| {figure.name} | {value} {figure.unit} | {target} | {figure.detail} |"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"default: all of {', '.join(benchmark_names())}")
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that they run")
    options = parser.parse_args()
    for name in set(options.names) - set(benchmark_names()):
        parser.error(f"there is no benchmark {name!r}")
    machine = f"{platform.machine()}, {available_cores()} cores, {vector.current_path()} path"
    print(f"Python {platform.python_version()}, {machine}")
    missed = 0
    for name in options.names or benchmark_names():
        print(f"\n### {name}\n\n| figure | measured | target | detail |\n|---|---|---|---|")
        psutil.cpu_times_percent()  # the next reading counts from here
        for figure in importlib.import_module(f"benchmarks.{name}").run(options.quick):
            print(row(figure), flush=True)
            missed += figure.missed
        if stolen := getattr(psutil.cpu_times_percent(), "steal", 0):
            print(f"\nThe host gave {stolen:.0f}% of the cores' time to other machines.")
    print(f"\n{missed} targets missed")
    return int(missed > 0 and not options.quick)


if __name__ == "__main__":
    sys.exit(main())
