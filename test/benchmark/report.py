"""Prints the benchmarks' tables: report.py DATA_DIRECTORY"""

import csv
import sys
from pathlib import Path
from typing import Callable, NamedTuple


class Run(NamedTuple):
    kind: str
    problem: str
    stepper: str
    setting: float
    error: float
    seconds: float


def read_runs(file: Path) -> list[Run]:
    with file.open() as rows:
        return [Run(*row[:3], *map(float, row[3:])) for row in csv.reader(rows)]


def is_ours(stepper: str) -> bool:
    return stepper.startswith(("fourier", "gauss"))


def fastest(runs: list[Run], kind: str, problem: str, wanted: Callable[[str], bool]) -> Run:
    found = (run for run in runs if run[:2] == (kind, problem) and wanted(run.stepper))
    return min(found, key=lambda run: run.seconds)


def cell(run: Run) -> str:
    return f"`{run.stepper}` {1e3 * run.seconds:.3g} ms"


def print_work_precision(runs: list[Run], goal: str) -> None:
    print("| problem | ours | odeint's fastest | times faster | with lucky runs | than GSL |")
    print("|---|---|---|---|---|---|")
    for problem, ending in [("solar system", "vectorized"), ("solar system", "plain"),
                            ("Kepler", "vectorized"), ("Henon-Heiles", "vectorized"),
                            ("Pleiades", "controlled"), ("discontinuous", "controlled"),
                            ("discontinuous", "events")]:
        (ours, lucky_ours), (odeint, lucky_odeint), (gsl, _) = (
            [fastest(runs, kind, problem, wanted) for kind in (goal, goal + " lucky")]
            for wanted in (lambda name: is_ours(name) and name.endswith(ending),
                           lambda name: not is_ours(name) and "GSL" not in name,
                           lambda name: "GSL" in name))
        print(f"| {problem} | {cell(ours)} | {cell(odeint)} | **{odeint.seconds / ours.seconds:.1f}** "
              f"| {lucky_odeint.seconds / lucky_ours.seconds:.1f} | {gsl.seconds / ours.seconds:.1f} |")


def print_beam(runs: list[Run]) -> None:
    print("| problem | ours | peer | peer's error | times faster |\n|---|---|---|---|---|")
    for problem, name in [("beam 100", "rosenbrock4"), ("beam 100", "ARKODE"), ("beam 1000", "ARKODE")]:
        ours = fastest(runs, "goal", problem, is_ours)
        peer = fastest(runs, "goal", problem, lambda stepper: stepper.startswith(name))
        print(f"| {problem} | {cell(ours)} | {cell(peer)} | {peer.error:.1e} | {peer.seconds / ours.seconds:.0f} |")


def print_finalists(runs: list[Run]) -> None:
    print("| problem | stepper | error | time |\n|---|---|---|---|")
    for run in runs:
        if run.kind == "goal":
            print(f"| {run.problem} | `{run.stepper}` | {run.error:.1e} | {1e3 * run.seconds:.3g} ms |")


def print_round_off(file: Path) -> None:
    print("| method | starts | rms at 1e6 days | rms at 1e8 days | mean at 1e8 days |\n|---|---|---|---|---|")
    with file.open() as text:
        rows = {(row[0], float(row[2])): row for row in csv.reader(text)}
    for (method, days), (_, starts, _, mean, error, rms) in rows.items():
        if days == 1e8:
            print(f"| `{method}` | {starts} | {float(rows[method, 1e6][5]):.1e} | {float(rms):.1e} "
                  f"| {float(mean):.1e} ± {float(error):.1e} |")


def main(data: Path) -> None:
    print((data / "same_settings.md").read_text())
    print((data / "everyday.md").read_text())
    for build, goal in [("native", "1e-10"), ("native", "1e-4"), ("avx2", "1e-10"), ("O2", "1e-10")]:
        if (file := data / f"work_precision_{build}.csv").exists():
            print(f"\nBuild {build}, position error {goal}\n")
            print_work_precision(read_runs(file), goal)
    print("\nStiff beam\n")
    print_beam(read_runs(data / "stiff_beam.csv"))
    for name in ("automatic_cost", "transition_matrix", "linear_part"):
        print(f"\n{name}\n")
        print_finalists(read_runs(data / f"{name}.csv"))
    print("\nRelative energy error\n")
    print_round_off(data / "round_off.csv")
    for name in ("stiff_first_order", "found_pattern", "scaling", "structures", "ensembles",
                 "hard_ensembles", "satellites", "expensive", "frames", "events"):
        print("\n" + (data / f"{name}.md").read_text())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
