"""The plots. Each takes rows of the programs' JSON, and returns a matplotlib figure."""

import io
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from bench.report.plan import node_ends
from bench.report.results import Row, column, groups, where

Axes = Any
Plot = Any

# On a transparent ground, this grey and these colours show on both light and dark pages.
INK = "#737c86"
PALETTE = ("#1f83d4", "#e8710a", "#12a37f", "#c774ad", "#c9a800", "#7cc0ea", "#a0705a")
COLOURS = dict(zip(("ca_map", "lfca_map", "absl_spin", "absl_rw", "cds_avl", "cds_skip",
                    "std_mutex"), PALETTE),
               tbb=PALETTE[4], im_tr=PALETTE[2], ca_lock_free=PALETTE[2], cf_map=PALETTE[3],
               table_ca=PALETTE[5], table_lfca=PALETTE[6], ca_avl=PALETTE[4],
               ca_skip_list=PALETTE[5], ca_seq_rw="#7a5fd0", ca_cohort="#d0453f")
LOCK_PEERS = ("ck_", "pthread_", "urcu ")
WIDTH = 11  # inches
RATE = "operations / µs"

matplotlib.rcParams.update({
    "font.size": 10, "axes.titlesize": 10, "text.color": INK, "axes.labelcolor": INK,
    "axes.edgecolor": INK, "xtick.color": INK, "ytick.color": INK, "legend.frameon": False,
    "axes.spines.top": False, "axes.spines.right": False, "axes.axisbelow": True,
    "axes.grid": True, "axes.grid.axis": "y", "grid.color": INK, "grid.alpha": 0.2,
    "lines.markersize": 4, "svg.fonttype": "none", "svg.hashsalt": "grain",
})


def encode(plot: Plot, kind: str) -> bytes:
    """`kind` is svg or png."""
    data = io.BytesIO()
    plot.savefig(data, format=kind, transparent=True, bbox_inches="tight", dpi=130,
                 metadata={"Date": None} if kind == "svg" else {})
    return data.getvalue()


def figure(value: float) -> str:
    """Three significant digits and no exponent."""
    return f"{value:.{max(0, 2 - math.floor(math.log10(value)))}f}" if value > 0 else "0"


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def panels(count: int, columns: int, height: float, width: float = WIDTH) -> tuple[Plot, Any]:
    lines = math.ceil(count / columns)
    plot = Figure(figsize=(width, height * lines), layout="constrained")
    plot.get_layout_engine().set(wspace=0.05, hspace=0.08)
    return plot, [plot.add_subplot(lines, columns, n + 1) for n in range(count)]


def add_legend(plot: Plot, columns: int = 8) -> Plot:
    handles = {label: handle for axes in plot.axes
               for handle, label in zip(*axes.get_legend_handles_labels())}
    plot.legend(handles.values(), handles.keys(), loc="lower center", bbox_to_anchor=(0.5, 1),
                ncol=columns, columnspacing=1.2, handlelength=1.4, handletextpad=0.5)
    return plot


def log_scale(axes: Axes, name: str, ticks: Sequence[int] = ()) -> None:
    axes.set(**{name + "scale": "log"})
    axis = getattr(axes, name + "axis")
    if ticks:
        axis.set_ticks(ticks)
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_locator(NullLocator())


def draw_lines(axes: Axes, rows: list[Row], x: str, y: str, marker: str = "o") -> None:
    for name, own in groups(rows, "map").items():
        axes.plot(column(own, x), column(own, y), marker=marker, label=name,
                  color=COLOURS.get(name))


def side_by_side(rows: list[Row], category: str,
                 series: str) -> Iterator[tuple[Any, list[Row], list[float], float]]:
    """For grouped bars: each series, its rows, their places and the bars' width."""
    categories = list(groups(rows, category))
    grouped = groups(rows, series)
    width = 0.84 / len(grouped)
    for n, (name, own) in enumerate(grouped.items()):
        shift = (n - (len(grouped) - 1) / 2) * width
        yield name, own, [categories.index(row[category]) + shift for row in own], width


def ratios(rows: list[Row], caption: str = "") -> Plot:
    """Each map's throughput over the yardstick's, at one thread count."""
    plot, (axes,) = panels(1, 1, 3.6, 9.5)
    rivals = [row for row in rows if row["map"] != "yardstick"]
    for name, own, places, width in side_by_side(rivals, "workload", "map"):
        bars = axes.bar(places, column(own, "ratio_to_yardstick"), width, label=name,
                        color=COLOURS.get(name))
        if name == "ca_map":
            axes.bar_label(bars, fmt="%.1f", padding=2)
    axes.axhline(1, color=INK, linestyle="--", linewidth=1, label="yardstick")
    names = [f"{name}\n{own[0]['mix']}".replace(" q:", "\nq:").replace(" read-", "\nread-")
             .replace(" u:", "\nu:")
             + (f"\n{own[0]['keys']:,} keys" if name == "G" else "")
             for name, own in groups(rivals, "workload").items()]
    axes.set_xticks(range(len(names)), names, fontsize=9)
    axes.set(ylabel="throughput / yardstick's", xlabel=caption)
    axes.margins(x=0.02, y=0.08)
    return add_legend(plot)


def by_threads(rows: list[Row], cpus: Sequence[Row]) -> Plot:
    titled = [row | {"title": f"{row['workload']}: {row['mix']}".removeprefix(row["mix"] + ": ")
                     + f"\n{row['keys']:,} keys"} for row in rows]
    swept = {title: own for title, own in groups(titled, "title").items()
             if len({row["threads"] for row in own if row["map"] != "yardstick"}) > 1}
    plot, grid = panels(len(swept), 4 if len(cpus) <= 8 else 3, 2.8)
    for axes, (title, own) in zip(grid, swept.items()):
        rivals = [row for row in own if row["map"] != "yardstick"]
        draw_lines(axes, rivals, "threads", "ops_per_us")
        for row in rivals:
            axes.vlines(row["threads"], min(row["samples"]), max(row["samples"]), linewidth=1,
                        color=COLOURS.get(row["map"]))
        for row in where(own, map="yardstick"):
            axes.axhline(row["ops_per_us"], color=INK, linestyle="--", linewidth=1,
                         label="yardstick")
        most = max(column(rivals, "threads"))
        for end in node_ends(cpus)[:-1]:
            axes.axvline(end, color=INK, linestyle=":", linewidth=1)
        axes.axvspan(len(cpus), most, color=INK, alpha=0.08, linewidth=0)
        log_scale(axes, "x", [2**n for n in range(most.bit_length())])
        axes.set(title=title, xlabel="threads", ylabel=RATE, ylim=(0, None))
    return add_legend(plot)


def over_time(rows: list[Row]) -> Plot:
    plot, (bases, rates) = panels(2, 1, 2.4)
    draw_lines(bases, rows, "seconds", "base_nodes", ".")
    draw_lines(rates, rows, "seconds", "ops_per_us", ".")
    slices = where(rows, map=rows[0]["map"])
    began = 0.0
    for row, following in zip(slices, [*slices[1:], {"width": None}]):
        if following["width"] != row["width"]:
            bases.text((began + row["seconds"]) / 2, 1.03, f"scans of up to {row['width']:,}",
                       ha="center", transform=bases.get_xaxis_transform())
            began = row["seconds"]
            for axes in (bases, rates):
                axes.axvline(began, color=INK, linestyle=":", linewidth=1)
    for axes, label in ((bases, "base nodes"), (rates, RATE)):
        log_scale(axes, "y")
        axes.set(ylabel=label, xlim=(0, began))
    rates.set_xlabel("seconds")
    return add_legend(plot)


def beside_scans(rows: list[Row]) -> Plot:
    plot, grid = panels(2, 2, 2.8)
    for axes, name, label in zip(grid, ("updates_per_us", "scanned_keys_per_us"),
                                 ("updates / µs", "scans / µs × their width")):
        draw_lines(axes, rows, "width", name)
        log_scale(axes, "x", list(groups(rows, "width")))
        axes.xaxis.set_major_formatter(
            FuncFormatter(lambda keys, _: f"{keys:g}" if keys < 1024 else f"{keys / 1024:g}K"))
        axes.set(xlabel="width of the scans, in keys", ylabel=label, ylim=(0, None))
    return add_legend(plot)


def percentiles(rows: list[Row], idle: Row) -> Plot:
    points = {"p50": "p50_ns", "p90": "p90_ns", "p99": "p99_ns", "p99.9": "p999_ns",
              "max*": "unpreempted_max_ns"}
    workloads = groups(rows, "workload")
    plot, grid = panels(len(workloads), 3, 3.3)
    for axes, (name, own) in zip(grid, workloads.items()):
        for row in [*own, idle | {"map": "idle"}]:
            axes.plot(list(points), [row.get(point, math.nan) / 1000 for point in points.values()],
                      "o--" if row["map"] == "idle" else "o-", label=row["map"],
                      color=COLOURS.get(row["map"], INK))
        if axes is not grid[0]:
            axes.sharey(grid[0])
        log_scale(axes, "y")
        axes.set(title=f"{name}: {own[0]['mix']}", ylabel="µs")
    return add_legend(plot)


def allocators(rows: list[Row]) -> Plot:
    return allocator_bars(rows, {
        "ops_per_us": RATE + " (more is better)",
        "burst_p99_ns": "p99 of 32 operations, ns", "peak_mib": "peak memory, MiB"})


def allocator_residue(rows: list[Row]) -> Plot:
    return allocator_bars(rows, {"unasked_mib": "resident after the frees, MiB",
                                 "purged_mib": "resident after a purge, MiB"})


def allocator_bars(rows: list[Row], measures: dict[str, str]) -> Plot:
    """Each workload's bars are scaled to its longest, and labelled with their values."""
    workloads = groups(rows, "workload")
    plot, grid = panels(len(measures), len(measures), 0.6 + 0.175 * len(rows))
    for axes, (measure, label) in zip(grid, measures.items()):
        longest = {name: max(column(own, measure)) or 1 for name, own in workloads.items()}
        for colour, (name, own, places, width) in zip(itertools.cycle(PALETTE),
                                                      side_by_side(rows, "workload", "allocator")):
            bars = axes.barh(places, [row[measure] / longest[row["workload"]] for row in own],
                             width, label=name, color=colour)
            axes.bar_label(bars, [figure(row[measure]) for row in own], padding=3, fontsize=9)
        axes.set_yticks(range(len(workloads)), workloads)
        axes.grid(False)
        axes.spines["bottom"].set_visible(False)
        axes.set(title=label, xticks=[], xlim=(0, 1.2), ylim=(len(workloads) - 0.5, -0.5))
    return add_legend(plot)


def locks(rows: list[Row]) -> Plot:
    """One contest, with a panel for each thread count."""
    names = list(groups(rows, "lock"))
    counts = groups(rows, "threads")
    plot, grid = panels(len(counts), len(counts), 0.8 + 0.22 * len(names))
    for axes, (threads, own) in zip(grid, counts.items()):
        bars = axes.barh(range(len(own)), column(own, "ops_per_us"),
                         color=[INK if name.startswith(LOCK_PEERS) else PALETTE[0]
                                for name in names])
        axes.bar_label(bars, [figure(row["ops_per_us"])
                              + (f" ({row['fairness']:.2f})" if threads > 1 else "")
                              for row in own], padding=3, fontsize=9)
        axes.set_yticks(range(len(names)), names if axes is grid[0] else [""] * len(names))
        axes.margins(x=0.45 if threads > 1 else 0.2)
        axes.grid(False)
        axes.set(title=plural(threads, "thread"), xlabel=RATE, ylim=(len(names) - 0.4, -0.6))
    return plot
