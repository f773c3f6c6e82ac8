"""tools/bench report: the flags, and the order of the work."""

import argparse
import os
import sys
from pathlib import Path
from typing import NoReturn

from bench.report import plan
from bench.report.measure import measure
from bench.report.results import Failure, Results


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise Failure(f"{message} (see --help)")


def parse_flags() -> argparse.Namespace:
    parser = Parser(prog="tools/bench report", allow_abbrev=False,
                    description="Runs the benchmarks and draws one HTML page. "
                                "See docs/benchmark.md.")
    add = parser.add_argument
    add("--output", type=Path, default=Path("report.html"), metavar="FILE.html",
        help="The page, report.html by default; the results are saved beside it as FILE.json")
    add("--plot", type=Path, metavar="FILE",
        help="Also write the first plot to this .svg or .png file")
    add("--from", type=Path, dest="saved", metavar="FILE.json",
        help="Draw saved results, and measure nothing")
    add("--quick", action="store_true", help="Tiny maps and runs, to see that it works")
    add("--papers", action="store_true",
        help="The papers' runs of 10 s and all their key ranges; it takes hours, or with --quick "
             "minutes")
    add("--only", type=lambda text: text.split(","), action="extend", metavar="LIST",
        help="Some of " + ", ".join(plan.SECTIONS))
    add("--seconds", type=float, metavar="X", help="The length of each run; 0.1 by default")
    add("--repeats", type=int, metavar="N", help="The runs behind each median; 3 by default")
    flags = parser.parse_args()

    if flags.output.suffix not in (".html", ".htm"):
        parser.error(f"--output takes a file named *.html, not '{flags.output}'")
    if flags.plot and flags.plot.suffix not in (".svg", ".png"):
        parser.error(f"--plot takes a file named *.svg or *.png, not '{flags.plot}'")
    for path in (flags.output, flags.plot or flags.output):
        if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
            raise Failure(f"cannot write '{path}'")
    if flags.seconds is not None and not 0.001 <= flags.seconds <= 100:
        parser.error(f"--seconds takes a number from 0.001 to 100, not '{flags.seconds}'")
    if flags.repeats is not None and not 1 <= flags.repeats <= 1000:
        parser.error(f"--repeats takes a whole number from 1 to 1000, not '{flags.repeats}'")
    for name in flags.only or ():
        if name not in plan.SECTIONS:
            raise Failure(f"there is no section '{name}'; give any of {', '.join(plan.SECTIONS)}")
    if flags.plot and flags.only and "maps" not in flags.only:
        parser.error("--plot needs the section 'maps'")
    if flags.saved and any((flags.quick, flags.papers, flags.only, flags.seconds, flags.repeats)):
        parser.error("--from measures nothing, and takes only --output and --plot")
    return flags


def draw(results: Results, output: Path, plot: Path | None) -> None:
    from bench.report import charts, page  # Only now: matplotlib is slow to load.

    if plot and not results.rows("maps", "speed"):
        raise Failure("--plot needs the section 'maps', which these results lack")
    output.write_text(page.render(results), encoding="utf-8")
    print(output)
    if plot:
        plot.write_bytes(charts.encode(page.headline_plot(results), plot.suffix[1:]))
        print(plot)


def run() -> None:
    flags = parse_flags()
    if flags.saved:
        try:
            draw(Results.load(flags.saved), flags.output, flags.plot)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as cause:
            raise Failure(f"'{flags.saved}' is damaged: {cause!r}") from cause
        return
    if flags.papers:
        effort = plan.SHORT_PAPERS if flags.quick else plan.PAPERS
    else:
        effort = plan.QUICK if flags.quick else plan.USUAL
    effort = effort._replace(seconds=flags.seconds or effort.seconds,
                             repeats=flags.repeats or effort.repeats)
    results = measure(Path(os.environ["GRAIN_BENCH_PROGRAMS"]), effort,
                      flags.only or plan.SECTIONS, flags.output.with_suffix(".json"))
    draw(results, flags.output, flags.plot)


if __name__ == "__main__":
    try:
        run()
    except (Failure, OSError) as failure:
        sys.exit(f"bench report: {failure}")
    except KeyboardInterrupt:
        sys.exit(130)
