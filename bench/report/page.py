"""The HTML page. It needs no other file, and has a section for each one that was measured."""

import base64
from collections.abc import Iterator, Sequence
from html import escape

from bench.report import charts
from bench.report.charts import Plot, figure, plural
from bench.report.results import Results, Row, column, groups, where

STYLE = """
:root { color-scheme: light dark; }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 1080px; margin: 2em auto; padding: 0 1em; }
h2 { margin-top: 2em; border-bottom: 1px solid #8885; }
p { max-width: 52em; }
img { display: block; max-width: 100%; margin: 1em 0; }
div { overflow-x: auto; }
table { border-collapse: collapse; margin: 1em 0; font-variant-numeric: tabular-nums; }
th, td { padding: .15em .7em; text-align: right; border-bottom: 1px solid #8883; }
th { vertical-align: bottom; }
.text { text-align: left; }
strong { color: #d33; }
"""


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def image(plot: Plot, description: str) -> str:
    data = base64.b64encode(charts.encode(plot, "svg")).decode()
    return f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{data}">'


def table(heading: Sequence[str], lines: Sequence[Sequence[str]], texts: int = 1) -> str:
    """The first `texts` columns are aligned left."""
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}{' class=text' if n < texts else ''}>{escape(cell)}</{tag}>"
                                for n, cell in enumerate(cells)) + "</tr>\n"
    body = "".join(line("td", cells) for cells in lines)
    return f"<div><table>{line('th', heading) if heading else ''}{body}</table></div>"


def on_all_cpus(results: Results, section: str) -> list[Row]:
    """The speeds of the named workloads with a thread for each CPU, and the yardstick's."""
    rows = [row for row in results.rows(section, "speed") if row["workload"] != row["mix"]
            and (row["threads"] == len(results.machine["cpus"]) or row["map"] == "yardstick")]
    return sorted(rows, key=lambda row: str(row["workload"]))


def speed_and_memory(rows: list[Row]) -> Iterator[str]:
    maps = list(groups(rows, "map"))
    lines = []
    for name, own in groups(rows, "workload").items():
        cells = {row["map"]: f"{figure(row['ops_per_us'])} ({row['peak_bytes'] / 2**20:.1f})"
                 for row in own}
        lines.append([name, *(cells.get(each, "–") for each in maps)])
    yield paragraph("Operations per microsecond, and in brackets the map's peak resident memory "
                    "in MiB, which includes what its allocator kept from earlier runs. A dash "
                    "marks a map that lacks one of the workload's operations.")
    yield table(["workload", *maps], lines)


def headline_plot(results: Results) -> Plot:
    rows = [row for row in on_all_cpus(results, "maps") if row["workload"] <= "G"]
    threads = plural(len(results.machine["cpus"]), "thread")
    return charts.ratios(rows, f"{threads} on {results.machine['processor']}. "
                               "The yardstick is absl::btree_map on one thread with no lock.")


def maps_section(results: Results) -> Iterator[str]:
    yield "<h2>The standard workloads</h2>"
    yield paragraph("A mix gives percentages: w is inserts and erases, r lookups, and q:N-W atomic "
                    "scans of up to W keys. A map holds half of its key range. Each figure is the "
                    "median of alternating runs, and each run's result was checked.")
    yield image(headline_plot(results), "Throughput on A to G, relative to the yardstick")
    yield from speed_and_memory(on_all_cpus(results, "maps"))
    rows = results.rows("maps", "speed")
    if len(groups(rows, "threads")) > 1:
        yield "<h2>Throughput by threads</h2>"
        yield paragraph("Whiskers span the runs. Threads fill one NUMA node before the next, and a "
                        "dotted line ends each node. In the shade, threads outnumber CPUs.")
        yield image(charts.by_threads(rows, results.machine["cpus"]), "Throughput by threads")


def ycsb_section(results: Results) -> Iterator[str]:
    rows = on_all_cpus(results, "ycsb")
    yield "<h2>YCSB's core workloads</h2>"
    keys = "YCSB's string keys" if rows[0]["key_type"] == "string" else "hashed keys"
    yield paragraph(f"{rows[0]['keys']:,} records of one 64-bit word under {keys}, on "
                    f"{plural(rows[0]['threads'], 'thread')}. Requests are Zipfian, and in ycsb-d "
                    "favour the latest records.")
    yield image(charts.ratios(rows), "Throughput on YCSB, relative to the yardstick")
    yield from speed_and_memory(rows)


def keys_section(results: Results) -> Iterator[str]:
    rows = on_all_cpus(results, "keys")
    threads = plural(len(results.machine["cpus"]), "thread")
    yield "<h2>Key sets</h2>"
    yield paragraph(f"Each map holds half of a set, and runs on {threads}. R is lookups, A is half "
                    "updates, and N is scans of 100 items.")
    for mix, own in groups(rows, "mix").items():
        yield image(charts.ratios(own), f"Throughput on {mix} by key set, over the yardstick's")
    yield from speed_and_memory(rows)
    sizes = results.rows("keys", "key_memory")
    maps = list(groups(sizes, "map"))
    lines = []
    for name, own in groups(sizes, "key_set").items():
        cells = {row["map"]: f"{row['bytes_per_item']:.1f}" for row in own}
        lines.append([name, *(cells.get(each, "–") for each in maps)])
    yield paragraph("Resident bytes for each item after a fill, with an 8-byte value and the keys' "
                    "own blocks.")
    yield table(["keys", *maps], lines)


def multi_key_section(results: Results) -> Iterator[str]:
    rows = results.rows("multi-key", "speed")
    yield "<h2>Changes to many keys</h2>"
    yield paragraph("u:N-W is atomic updates of a range of up to W keys, b:N-K bulk inserts and "
                    "erases of up to K random keys, and t:N-K transactions that update as many. "
                    "Each counts as one operation. ca_avl and ca_skip_list have the containers of "
                    "Winblad's dissertation.")
    yield image(charts.ratios(on_all_cpus(results, "multi-key")),
                "Throughput of changes to many keys, relative to the yardstick")
    yield from speed_and_memory(on_all_cpus(results, "multi-key"))
    if len({row["threads"] for row in rows if row["map"] != "yardstick"}) > 1:
        yield image(charts.by_threads(rows, results.machine["cpus"]),
                    "Throughput of changes to many keys, by threads")


def placement_section(results: Results) -> Iterator[str]:
    rows = results.rows("placement", "speed")
    yield "<h2>Placement on NUMA nodes</h2>"
    yield paragraph(f"Operations per microsecond on {rows[0]['keys']:,} keys and "
                    f"{plural(rows[0]['threads'], 'thread')}. With partitioned keys, each thread "
                    "keeps to its own part of the range.")
    if len(groups(results.machine["cpus"], "node")) == 1:
        yield paragraph("These threads ran on one node, so any difference is noise.")
    lines = []
    for step in where(results.steps, section="placement"):
        fill = plural(step["output"]["settings"]["fill_threads"], "thread")
        cases: dict[tuple[str, ...], list[str]] = {}
        for row in step["output"]["speed"]:
            case = (fill, row["distribution"], row["workload"], row["map"])
            cases.setdefault(case, []).append(figure(row["ops_per_us"]))
        lines += [[*case, *rates] for case, rates in cases.items()]
    yield table(["filled by", "keys", "workload", "map", *groups(rows, "placement")], lines, 4)


def adaptation_section(results: Results) -> Iterator[str]:
    if rows := results.rows("adaptation", "series"):
        yield "<h2>As the workload changes</h2>"
        yield paragraph(f"{rows[0]['threads']} threads run w:20 r:55 q:25 on one map, while the "
                        "width of the scans changes. Contention splits base nodes, and scans that "
                        "cross several join them. Each line is a single run.")
        yield image(charts.over_time(rows), "Base nodes and throughput over time")
    if rows := results.rows("adaptation", "separate"):
        yield "<h2>Updates beside scans</h2>"
        yield paragraph(f"Of {rows[0]['threads']} threads, half only scan, and the others only "
                        "insert and erase.")
        yield image(charts.beside_scans(rows), "Throughput of updates and of scans, by width")


def latency_section(results: Results) -> Iterator[str]:
    rows = results.rows("latency", "latency")
    idle = results.rows("latency", "idle_latency")[0]

    def times(row: Row, *names: str) -> list[str]:
        return [figure(row[f"{name}_ns"] / 1000) if f"{name}_ns" in row else "–" for name in names]

    yield "<h2>Latency</h2>"
    yield paragraph(f"Microseconds for one operation, on {plural(idle['threads'], 'thread')}. "
                    "Max* leaves out the operations in which the kernel preempted the thread. "
                    "Idle is an operation that does nothing: its median, "
                    f"{idle['p50_ns']} ns, is the cost of the clock, which every figure includes, "
                    "and its tail is what interrupts and a hypervisor can add to any of them.")
    yield image(charts.percentiles(rows, idle), "Percentiles of latency")
    yield table(["workload", "map", "p50", "p99", "p99.9", "max*", "max"],
                [[row["workload"], row["map"],
                  *times(row, "p50", "p99", "p999", "unpreempted_max", "max")]
                 for row in [*rows, idle | {"workload": "idle", "map": ""}]], 2)
    yield "<h3>Pauses from adaptation and reclamation</h3>"
    yield paragraph("Microseconds for the unpreempted operations that split or joined, and for "
                    "those that started a grace period or freed a batch, which include any that "
                    "did both. Each time is that of the whole operation, so the worst is an upper "
                    "bound on the pause.")
    yield table(["workload", "map", "adapting", "median", "worst", "reclaiming", "median", "worst"],
                [[row["workload"], row["map"],
                  *(cell for kind in ("adapting", "reclaiming")
                    for cell in (f"{row[kind + '_operations']:,} times",
                                 *times(row, kind + "_p50", kind + "_max")))]
                 for row in rows if "adapting_operations" in row], 2)


def allocators_section(results: Results) -> Iterator[str]:
    rows = results.rows("allocators", "speed")
    yield "<h2>Allocators</h2>"
    yield paragraph("grain's slab allocator beside others, each in a process of its own, on "
                    f"{plural(rows[0]['threads'], 'thread')}: patterns of allocation, and maps on "
                    "workload A. Each group of bars has its own scale.")
    yield image(charts.allocators(rows), "Speed, latency and memory of the allocators")
    if rows := results.rows("allocators", "resident"):
        yield paragraph("The memory that stays resident when 19 blocks in 20 have been freed, "
                        "before and after each allocator is asked to return its free pages.")
        yield image(charts.allocator_residue(rows), "Resident memory after most blocks are freed")


def locks_section(results: Results) -> Iterator[str]:
    yield "<h2>Locks</h2>"
    yield paragraph("grain's are blue, and their peers grey. In brackets is fairness: 1 if all "
                    "threads did the same amount, and k/n if k of n threads did it all.")
    for name, rows in groups(results.rows("locks", "speed"), "contest").items():
        yield f"<h3>{escape(name)}: {escape(rows[0]['job'])}</h3>"
        yield image(charts.locks(rows), f"Throughput in the contest '{name}'")


def describe_cpus(cpus: list[Row]) -> str:
    return (f"{plural(len(cpus), 'CPU')} on {plural(len(groups(cpus, 'core')), 'core')} in "
            f"{plural(len(groups(cpus, 'node')), 'NUMA node')}")


def method_section(results: Results) -> Iterator[str]:
    machine = results.machine
    outputs = column(results.steps, "output")
    mallocs = {output["settings"].get("malloc") for output in outputs} - {None}
    yield "<h2>Machine, maps and commands</h2>"
    yield table([], [["processor", f"{machine['processor']}, {describe_cpus(machine['cpus'])}"],
                     ["order of pinning", " ".join(map(str, column(machine["cpus"], "cpu")))],
                     ["system", machine["system"]],
                     ["transparent huge pages", machine["huge_pages"]],
                     ["compiler", machine["compiler"]],
                     *(["the peers' malloc", malloc] for malloc in sorted(mallocs))], 2)
    used = {row["map"] for output in outputs for name in ("speed", "latency", "series", "separate")
            for row in output.get(name, []) if "map" in row}
    if used:
        yield table(["map", ""], [[row["map"], row["description"]] for row in results.maps
                                  if row["map"] in used], 2)
    yield table(["command", "seconds"],
                [[step["command"], f"{step['seconds']:.0f}"] for step in results.steps])


SECTIONS = {"maps": maps_section, "ycsb": ycsb_section, "keys": keys_section,
            "multi-key": multi_key_section, "placement": placement_section,
            "adaptation": adaptation_section, "latency": latency_section,
            "allocators": allocators_section, "locks": locks_section}


def render(results: Results) -> str:
    machine = results.machine
    parts = ['<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
             '<meta name="viewport" content="width=device-width, initial-scale=1">',
             f"<title>grain's benchmarks</title>\n<style>{STYLE}</style>",
             "<h1>grain's benchmarks</h1>",
             paragraph(f"Measured on {results.date}: {machine['processor']}, "
                       f"{describe_cpus(machine['cpus'])}; {machine['compiler']}.")]
    if results.quick:
        parts.append("<p><strong>A quick run on small maps: its figures mean nothing.</strong></p>")
    for name, section in SECTIONS.items():
        if where(results.steps, section=name):
            parts += section(results)
    return "\n".join([*parts, *method_section(results), "</html>\n"])
