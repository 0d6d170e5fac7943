"""The plots of the manual's benchmarks page."""

import numpy as np
from matplotlib.figure import Figure

ENDING_COLOURS = ["tab:green", "lightgrey", "tab:red", "tab:orange"]


def _rows_of(labels, panels):
    chart = Figure((8, 1.2 + 0.24 * len(labels)), layout="constrained")
    row = chart.subplots(1, panels, sharey=True, squeeze=False)[0]
    row[0].set_yticks(range(len(labels)), labels)
    row[0].invert_yaxis()
    return chart, row


def save_with_legend(chart, path):
    tight = {"ncols": 6, "columnspacing": 1, "handletextpad": 0.3, "handlelength": 1}
    chart.legend(*chart.axes[0].get_legend_handles_labels(), loc="outside upper center", **tight)
    chart.savefig(path, dpi=100)


def draw_races(path, problems, solvers, races):
    """A race is each solver's evaluations, and then its seconds. A failure, at inf, has no mark."""
    chart, row = _rows_of(problems, 2)
    for axes, title, costs in zip(
        row, ["Evaluations", "Seconds"], np.transpose(races), strict=True
    ):
        for name, marker in zip(solvers, "os^Dv<", strict=False):
            values = [cost[name] for cost in costs]
            axes.semilogx(values, range(len(problems)), marker, label=name, alpha=0.85)
        axes.set_xlabel(title)
        axes.grid(alpha=0.3)
    save_with_legend(chart, path)


def draw_endings(path, endings, solvers, panels):
    """`panels` maps each title to a row of counts for each solver, in the order of `endings`."""
    chart, row = _rows_of(solvers, len(panels))
    for axes, (title, counts) in zip(row, panels.items(), strict=True):
        left = np.zeros(len(solvers))
        for ending, colour, runs in zip(endings, ENDING_COLOURS, np.transpose(counts), strict=True):
            bars = axes.barh(range(len(solvers)), runs, left=left, color=colour, label=ending)
            wide = [count if count > 0.04 * sum(counts[0]) else "" for count in runs]
            axes.bar_label(bars, wide, label_type="center", fontsize=8)
            left += runs
        axes.set_xlabel(title)
    save_with_legend(chart, path)


def draw_curves(path, sizes, curves, label):
    chart = Figure((8, 3.6), layout="constrained")
    axes = chart.subplots()
    for name, values in curves.items():
        axes.loglog(sizes, values, "o-" if name.startswith("ywlcg") else ".--", label=name)
    axes.set(xlabel="Variables", ylabel=label)
    chart.legend(loc="outside right center")
    chart.savefig(path, dpi=100)
