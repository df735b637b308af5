"""The paper's figures, each from its own table alone."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from tabulating import DENSITY_FLOOR, HARMONICS, Columns, isotope_ratios

from attomol.figures import COLOURS, COLUMN, log_map, new_figure

TIME_LABEL, ORDER_LABEL = "Time (optical cycles)", "Harmonic order"
INTENSITY_LABEL = r"$|a(\omega)|^2$ (a.u.)"
CUTOFF, CUTOFF_LONG = 47.3, 35.0  # the orders of 3.17 Up + Ip, with H2's vertical Ip of 16.4 eV
GUIDE: dict[str, Any] = {"color": "0.5", "linewidth": 0.6, "linestyle": ":"}
BLUE, RED, GREEN, PINK, ORANGE, SKY = COLOURS
BY_COUNT = {
    "1": (SKY, "-"),
    "2": (ORANGE, "-"),
    "3": (GREEN, "-"),
    "5": (PINK, "-"),
    "6": (RED, "--"),
    "7": ("k", "-"),
}
BY_NUCLEI = {
    **dict.fromkeys(("fixed_7", "long_fixed"), ("Fixed, $R$ = 1.4", SKY)),
    **dict.fromkeys(("quantum_7", "long_h2"), ("Quantum H$_2$", "k")),
    **dict.fromkeys(("d2_7", "long_d2"), ("Quantum D$_2$", RED)),
    "frozen": ("Frozen average", ORANGE),
}


def _runs(table: Columns) -> list[str]:
    return list(dict.fromkeys(name.partition(":")[0] for name in list(table)[1:]))


def _line(run: str, by_count: bool) -> dict[str, Any]:
    if by_count:
        colour, dashes = BY_COUNT[run[-1]]
        return {
            "label": f"$M$ = {run[-1]}",
            "color": colour,
            "linestyle": dashes,
            "zorder": 2 + (dashes != "-"),
        }
    return dict(zip(("label", "color"), BY_NUCLEI[run], strict=True))


def _letter(axes: Axes, index: int, text: str = "", *, colour: str = "k", left: float = 0.025) -> None:
    axes.text(left, 0.95, f"({'abcd'[index]}) {text}", transform=axes.transAxes, va="top", color=colour)


def orbitals(table: Columns) -> Figure:
    x, z = np.unique(table["x"]), np.unique(table["z"])
    figure = new_figure(3.6, 2 * COLUMN)
    panels = figure.subplots(2, 4, sharex=True, sharey=True).ravel()
    for letter, axes, name in zip("abcdefgh", panels, list(table)[2:], strict=True):
        label, plane, occupation = name.split()
        half = table[name].reshape(len(x), len(z))
        whole = np.concatenate([(-1 if "π" in label else 1) * half[:0:-1], half])
        across, along = x[-1] + x[1] / 2, z[-1] + x[1] / 2
        shading: Any = {"cmap": "RdBu_r", "vmin": -1, "vmax": 1, "interpolation": "bicubic"}
        image = axes.imshow(whole, origin="lower", extent=(-along, along, -across, across), **shading)
        axes.set_title(f"({letter}) {label},  $n$ = {occupation}", fontsize=8)
        axes.set(ylabel=f"${plane[0]}$ (bohr)", xticks=range(-4, 5, 2), yticks=range(-4, 5, 2))
    for axes in panels[4:]:
        axes.set_xlabel("$z$ (bohr)")
    figure.colorbar(image, ax=panels.tolist(), label=r"$\psi$ / peak", pad=0.02, shrink=0.85)
    return figure


def probabilities(table: Columns, *, by_count: bool = True) -> Figure:
    runs = _runs(table)
    names = [name.partition(":")[2] for name in table if name.startswith(f"{runs[0]}:")]
    figure = new_figure(1.0 + 1.5 * len(names))
    panels = figure.subplots(len(names), sharex=True, squeeze=False).ravel()
    for axes, name in zip(panels, names, strict=True):
        for run in runs:
            axes.plot(table["cycles"], table[f"{run}:{name}"], **_line(run, by_count))
        axes.set(ylabel=f"$P_{name[1]}$", xlim=(0, 8))
        if name == "P2":
            axes.set_yscale("log")
    panels[0].legend(loc="lower left" if names[0] == "P0" else "upper left", labelspacing=0.3)
    panels[-1].set_xlabel(TIME_LABEL)
    return _lettered(figure) if len(names) > 1 else figure


def stacked_spectra(table: Columns) -> Figure:
    *others, reference = _runs(table)
    figure = new_figure(6.2)
    panels = figure.subplots(len(others), sharex=True, sharey=True)
    for axes, run in zip(panels, others, strict=True):
        axes.semilogy(table["order"], table[reference], color="k", linewidth=0.6, label="$M$ = 7")
        axes.semilogy(table["order"], table[run], color=RED, linewidth=0.7, label=f"$M$ = {run[-1]}")
        axes.axvline(CUTOFF, ymax=0.78, **GUIDE)
        axes.legend(loc="upper right", ncols=2, borderaxespad=0.1)
    panels[-1].set(xlabel=ORDER_LABEL, xlim=(0, table["order"][-1]), ylim=(1e-9, 1e2))
    figure.supylabel(INTENSITY_LABEL, fontsize=9)
    return figure


def _apart(axes: Axes, table: Columns, cutoff: float) -> None:
    """Three spectra, the first two raised so that each can be seen."""
    axes.axvline(cutoff, ymax=0.88, **GUIDE)  # stops below the legend
    for run, decades in zip(_runs(table), (6, 3, 0), strict=True):
        line = _line(run, by_count=False)
        line["label"] += f", $\\times 10^{decades}$" * (decades > 0)
        axes.semilogy(table["order"], table[run] * 10**decades, linewidth=0.6, **line)
    axes.set(xlabel=ORDER_LABEL, ylabel=INTENSITY_LABEL, xlim=(0, table["order"][-1]), ylim=(1e-9, 1e10))
    axes.legend(loc="upper right", ncols=3, borderaxespad=0.2, columnspacing=1, handlelength=1.2, fontsize=7)


def _lettered(figure: Figure) -> Figure:
    for letter, axes in zip("abc", figure.axes, strict=False):
        axes.set_title(f"({letter})", loc="left", fontsize=8, pad=2)
    return figure


def frozen_spectra(table: Columns) -> Figure:
    figure, orders = new_figure(4.8, 1.5 * COLUMN), table["order"]
    whole, smoothed = figure.subplots(2)
    _apart(whole, table, CUTOFF)
    smoothed.axvline(CUTOFF, **GUIDE)
    for run in _runs(table):
        means = [table[run][abs(orders - order) <= 2].mean() for order in orders]
        smoothed.semilogy(orders, means, **_line(run, by_count=False))
    smoothed.set(xlabel=ORDER_LABEL, ylabel="Mean over four orders (a.u.)", xlim=(10, 60), ylim=(1e-7, 1e-1))
    smoothed.legend(loc="lower left")
    return _lettered(figure)


def nuclear_densities(table: Columns) -> Figure:
    names, figure = list(table)[2:], new_figure(4.4, 2 * COLUMN)
    distances, density = np.array(names, float), 10 ** np.column_stack([table[name] for name in names])
    panels = figure.subplots(2, 2, sharex=True, sharey=True).ravel()
    for index, (axes, run) in enumerate(zip(panels, dict.fromkeys(table["run"]), strict=True)):
        rows, label = table["run"] == run, "Nuclear density (1/bohr)" * (index % 2)
        log_map(axes, table["cycles"][rows], distances, density[rows], label, top=1, decades=-DENSITY_FLOOR)
        axes.axvline(8, color="w", linewidth=0.5, linestyle=":")
        _letter(axes, index, f"$M$ = {run[-1]}", colour="w")
        axes.set(xlabel=TIME_LABEL, ylabel="$R$ (bohr)", xticks=range(0, 21, 4), yticks=range(5, 21, 5))
        axes.label_outer()
    return figure


def isotopes(table: Columns) -> Figure:
    figure = new_figure(6.0, 1.5 * COLUMN)
    whole, plateau, ratio = figure.subplots(3)
    _apart(whole, table, CUTOFF_LONG)
    orders = table["order"]
    shown = (orders >= 18) & (orders <= 30)
    for run in ("long_d2", "long_h2"):
        plateau.plot(orders[shown], table[run][shown], linewidth=0.7, **_line(run, by_count=False))
    plateau.set(
        xlabel=ORDER_LABEL, ylabel=INTENSITY_LABEL, xlim=(18, 30), xticks=range(19, 30, 2), ylim=(0, None)
    )
    plateau.legend(loc="upper right")
    peaks, areas = isotope_ratios(orders, table["long_d2"], table["long_h2"])
    ratio.axhline(1, color="0.6", linewidth=0.6)
    ratio.plot(HARMONICS, peaks, "o-", color=BLUE, markersize=3, label="Peaks")
    ratio.plot(HARMONICS, areas, "s--", color=ORANGE, markersize=3, label="Areas within one order")
    ratio.set(xlabel=ORDER_LABEL, ylabel="Ratio D$_2$/H$_2$", xticks=HARMONICS, ylim=(0.5, 1.8))
    ratio.legend(loc="lower left", ncols=2)
    return _lettered(figure)
