"""Draws the manual's figures: figures.py DATA_DIRECTORY FIGURE_DIRECTORY"""

import csv
import sys
from collections import defaultdict
from pathlib import Path

import matplotlib

matplotlib.use("Agg")
import matplotlib.pyplot as plt

from report import Run, is_ours, read_runs


def series(file: Path, header: bool = False) -> dict[str, list[tuple[float, ...]]]:
    """For each value of the first column, the other columns."""
    groups = defaultdict(list)
    with file.open() as text:
        for row in list(csv.reader(text))[header:]:
            groups[row[0]].append([float(value) for value in row[1:]])
    return {name: list(zip(*rows)) for name, rows in groups.items()}


def frontier(runs: list[Run]) -> list[Run]:
    """The runs that no faster one beats in error."""
    best: list[Run] = []
    for run in sorted(runs, key=lambda run: run.seconds):
        if not best or run.error < best[-1].error:
            best.append(run)
    return best


def work_precision(file: Path, shape: tuple[int, int], errors: tuple[float, float]) -> plt.Figure:
    runs = [run for run in read_runs(file) if run.kind == "point"]
    problems = list(dict.fromkeys(run.problem for run in runs))
    steppers = sorted({run.stepper for run in runs}, key=lambda name: (not is_ours(name), name))
    figure, grid = plt.subplots(*shape, figsize=(4.2 * shape[1], 3.6 * shape[0]), layout="constrained")
    handles = {}
    for axes, problem in zip(grid.flat, problems):
        for index, stepper in enumerate(steppers):
            best = frontier([run for run in runs if run[1:3] == (problem, stepper) and run.error < 10 * errors[1]])
            if best:
                (handles[stepper],) = axes.loglog([run.error for run in best], [1e3 * run.seconds for run in best],
                                                  "-" if is_ours(stepper) else "--", color=f"C{index % 10}")
        axes.set(title=problem, xlabel="position error", ylabel="time (ms)", xlim=errors[::-1])
        axes.grid(alpha=0.3)
    grid.flat[-1].axis("off")
    grid.flat[-1].legend([handles[name] for name in steppers], steppers, loc="center", frameon=False)
    return figure


def round_off(file: Path) -> plt.Figure:
    figure, axes = plt.subplots(figsize=(6.4, 4), layout="constrained")
    for name, (_, days, _, _, rms) in series(file).items():
        axes.loglog(days, rms, "o-", label=name)
    axes.loglog([1e5, 1e8], [2e-16, 2e-16 * 1e3**0.5], "k:", label="slope 1/2")
    axes.set(xlabel="days", ylabel="rms relative energy error")
    axes.legend()
    return figure


def stability(file: Path) -> plt.Figure:
    figure, axes = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
    for (name, (h_omega, growth)), style in zip(series(file).items(), ["-", "-", "--"]):
        axes.loglog(h_omega, growth, style, label=name)
    axes.set(xlabel="hω", ylabel="growth in one step (1 is stable)")
    axes.legend()
    return figure


def poincare_section(file: Path) -> plt.Figure:
    figure, axes = plt.subplots(figsize=(5.6, 4.8), layout="constrained")
    for q2, v2 in series(file, header=True).values():
        axes.plot(q2, v2, ".", markersize=1.5)
    axes.set(xlabel="$q_2$", ylabel="$v_2$", aspect="equal")
    return figure


def columns(file: Path) -> dict[str, list[float]]:
    with file.open() as text:
        rows = list(csv.DictReader(text))
    return {name: [float(row[name]) for row in rows] for name in rows[0]}


def bouncing_ball(file: Path) -> plt.Figure:
    figure, axes = plt.subplots(figsize=(6.4, 2.8), layout="constrained")
    ball = columns(file)
    axes.plot(ball["t"], ball["q0"])
    axes.set(xlabel="time (s)", ylabel="height (m)", ylim=(0, None))
    return figure


def halo_orbit(file: Path) -> plt.Figure:
    figure, views = plt.subplots(1, 2, figsize=(7.2, 3.2), layout="constrained")
    orbit = columns(file)
    for axes, across, moon, name in zip(views, ("q0", "q1"), (0.98785, 0), "xy"):
        axes.plot(orbit[across], orbit["q2"])
        axes.plot(moon, 0, "o", color="gray")
        axes.annotate("Moon", (moon, 0), xytext=(0, 7), textcoords="offset points", ha="center")
        axes.set(xlabel=name, ylabel="z", aspect="equal")
        axes.margins(0.12)
    return figure


def periodic_orbit(file: Path) -> plt.Figure:
    figure, axes = plt.subplots(figsize=(4.8, 3.6), layout="constrained")
    orbit = columns(file)
    axes.plot(orbit["x0"], orbit["x2"])
    axes.axhline(27, color="gray", linestyle=":")
    axes.plot(orbit["x0"][0], 27, "ko")
    axes.set(xlabel="x", ylabel="z")
    return figure


def orbit_fit(file: Path) -> plt.Figure:
    figure, views = plt.subplots(2, 1, figsize=(6.4, 3.8), layout="constrained", sharex=True)
    residuals = columns(file)
    for axes, name, unit, factor in zip(views, ("before", "after"), ("km", "m"), (1, 1000)):
        axes.plot([t / 3600 for t in residuals["t"]], [factor * r for r in residuals[name]], ".", markersize=3)
        axes.set(ylabel=f"{name} ({unit})")
    views[-1].set(xlabel="hours")
    return figure


def chaos_map(file: Path) -> plt.Figure:
    figure, axes = plt.subplots(figsize=(6.2, 4.4), layout="constrained")
    starts = columns(file)
    dots = axes.scatter(starts["q2"], starts["v2"], c=starts["exponent"], s=5, marker="s", linewidths=0)
    figure.colorbar(dots, label="Lyapunov exponent")
    axes.set(xlabel="$q_2$", ylabel="$v_2$", aspect="equal")
    return figure


def stiff_springs(file: Path) -> plt.Figure:
    figure, axes = plt.subplots(figsize=(6.4, 3), layout="constrained")
    energies = columns(file)
    times = energies.pop("t")
    for name, energy in energies.items():
        axes.plot(times, energy, label=f"{name} spring", linewidth=1)
    axes.plot(times, [sum(each) for each in zip(*energies.values())], "k", label="all three", linewidth=1)
    axes.set(xlabel="time", ylabel="energy")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure


def earthquake(file: Path) -> plt.Figure:
    figure, (ground, roof, calls) = plt.subplots(3, figsize=(6.4, 5), sharex=True, layout="constrained")
    run = columns(file)
    ground.plot(run["t"], run["ground"], "k", linewidth=0.7)
    ground.set(ylabel="ground, m/s²")
    roof.plot(run["t"], [100 * sway for sway in run["roof"]], "k", linewidth=1)
    roof.set(ylabel="roof, cm")
    for name in ("without", "with breakpoints"):
        calls.plot(run["t"], [count / 1000 for count in run[name]], label=name)
    calls.set(xlabel="time, s", ylabel="1000 calls")
    calls.legend(frameon=False)
    return figure


def cantilever(file: Path) -> plt.Figure:
    figure, (shapes, tip) = plt.subplots(1, 2, figsize=(8, 2.8), sharey=True, layout="constrained")
    run = columns(file)
    slices = run["t"].count(0)
    millimetres = [1000 * deflection for deflection in run["deflection"]]
    tip.plot(run["t"][slices - 1::slices], millimetres[slices - 1::slices], "k", linewidth=1)
    for output in range(200, 214, 2):
        rows = slice(output * slices, (output + 1) * slices)
        line, = shapes.plot([0, *run["x"][rows]], [0, *millimetres[rows]])
        tip.plot(run["t"][rows][-1], millimetres[rows][-1], ".", color=line.get_color())
    shapes.set(xlabel="along the beam, m", ylabel="deflection, mm")
    tip.set(xlabel="time, s")
    return figure


def frame(file: Path) -> plt.Figure:
    figure, (history, peaks, loop) = plt.subplots(1, 3, figsize=(8, 2.8), layout="constrained")
    run = columns(file)
    storeys = range(1, 11)
    for storey in (2, 9):
        history.plot(run["t"], run[str(storey)], linewidth=0.8, label=f"storey {storey}")
    history.set(xlabel="time, s", ylabel="drift, mm")
    history.legend(frameon=False)
    peaks.barh(storeys, [max(map(abs, run[str(storey)])) for storey in storeys], color="grey")
    peaks.set(xlabel="largest drift, mm", ylabel="storey")
    loop.plot(run["1"], run["shear"], "k", linewidth=0.6)
    loop.set(xlabel="drift of storey 1, mm", ylabel="its brace's shear, kN")
    return figure


def reentry(file: Path) -> plt.Figure:
    figure, ground = plt.subplots(figsize=(6.4, 3), layout="constrained")
    run = columns(file)
    points = ground.scatter(run["downrange"], run["crossrange"], c=run["time"], s=1, linewidths=0)
    figure.colorbar(points, label="time of flight, s")
    ground.set(xlabel="downrange, km", ylabel="crossrange, km")
    return figure


def gravity_field(file: Path) -> plt.Figure:
    figure, (errors, calls) = plt.subplots(1, 2, figsize=(8, 2.8), layout="constrained")
    for name, (hours, error, count) in series(file, header=True).items():
        errors.semilogy(hours, error, label=name)
        calls.plot(hours, [each / 1000 for each in count], label=name)
    errors.set(xlabel="time, h", ylabel="error, m")
    calls.set(xlabel="time, h", ylabel="1000 calls of the field")
    calls.legend(frameon=False)
    return figure


def main(data: Path, figures: Path) -> None:
    figures.mkdir(exist_ok=True)
    drawn = {
        "work_precision": work_precision(data / "work_precision_native.csv", (2, 3), (1e-12, 1e-2)),
        "stiff_beam": work_precision(data / "stiff_beam.csv", (1, 3), (1e-7, 1e-2)),
        **{draw.__name__: draw(data / f"{draw.__name__}.csv")
           for draw in (round_off, stability, poincare_section, bouncing_ball, halo_orbit, chaos_map,
                        stiff_springs, periodic_orbit, orbit_fit, earthquake, cantilever, reentry,
                        gravity_field, frame)},
    }
    for name, figure in drawn.items():
        figure.savefig(figures / f"{name}.png", dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
