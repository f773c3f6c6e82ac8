"""The report's plan on made-up machines, and the whole command in its quick mode."""

import base64
import json
import os
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

from bench.report import plan
from bench.report.results import Row


def machine(*nodes: tuple[int, int]) -> list[Row]:
    """Each node has so many cores and CPUs. All numbers are sparse."""
    return [{"cpu": 1000 * node + 3 * n, "core": 1000 * node + 3 * (n % cores), "node": 2 * node}
            for node, (cores, cpus) in enumerate(nodes) for n in range(cpus)]


def flag(step: plan.Step, name: str) -> str:
    return step.flags[step.flags.index(name) + 1]


class Plan(unittest.TestCase):
    def test_thread_counts(self) -> None:
        for cpus, counts in (
                (machine((1, 1)), [1, 2, 4, 8]),
                (machine((2, 2)), [1, 2, 4, 8]),
                (machine(*[(8, 16)] * 4), [1, 2, 4, 8, 16, 32, 48, 64, 128]),
                (machine((6, 12), (6, 12)), [1, 2, 4, 6, 8, 12, 16, 24, 48]),
                (machine((3, 5), (1, 2), (4, 4)), [1, 2, 3, 4, 5, 7, 8, 11, 22])):
            self.assertEqual(plan.thread_counts(cpus), counts)

    def test_the_papers_machine_gets_their_experiments(self) -> None:
        steps = plan.steps(machine(*[(8, 16)] * 4), plan.PAPERS)
        for step in steps[:3]:
            self.assertEqual(flag(step, "--threads"), "1,2,4,8,16,32,48,64,128")
            self.assertEqual(flag(step, "--seconds"), "10")
        self.assertIn("'w:100,w:30 r:70,w:1 r:99'", steps[2].command())
        series = next(step for step in steps if "--series" in step.flags)
        self.assertEqual(flag(series, "--threads"), "32")
        phase = float(flag(series, "--seconds")) * int(flag(series, "--slices"))
        self.assertAlmostEqual(phase, 2.4)

    def test_the_papers_plan_fills_from_all_threads_and_places_the_trees(self) -> None:
        steps = plan.steps(machine(*[(8, 16)] * 4), plan.PAPERS)
        for step in steps[:3]:
            self.assertEqual((flag(step, "--fill"), flag(step, "--placement")), ("all", "follow"))
        self.assertEqual([flag(step, "--fill") for step in steps if step.section == "placement"],
                         ["one", "all"])

    def test_its_short_form_differs_only_in_sizes_and_times(self) -> None:
        def shapes(effort: plan.Effort) -> list[str]:
            return [re.sub(r" --(keys|seconds|repeats) \S+", "", step.command())
                    for step in plan.steps(machine((2, 4), (2, 4)), effort)]
        self.assertEqual(shapes(plan.SHORT_PAPERS), shapes(plan.PAPERS))

    def test_the_usual_plan_compares_placements_only_on_several_nodes(self) -> None:
        for cpus, wanted in ((machine((2, 2)), False), (machine((2, 2), (2, 2)), True)):
            sections = [step.section for step in plan.steps(cpus, plan.USUAL)]
            self.assertEqual("placement" in sections, wanted)

    def test_one_cpu_still_has_a_thread_to_scan_and_one_to_update(self) -> None:
        steps = plan.steps(machine((1, 1)), plan.USUAL)
        self.assertEqual({flag(step, "--threads") for step in steps if step.program == "lfca"},
                         {"2"})


class Command(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def report(self, *flags: str) -> "subprocess.CompletedProcess[str]":
        places = {"GRAIN_BENCH_PROGRAMS": str(Path("bench").absolute()), "PYTHONPATH": os.getcwd()}
        return subprocess.run([sys.executable, "-B", "-m", "bench.report", *flags], text=True,
                              cwd=self.folder, env=os.environ | places, capture_output=True)

    def succeeds(self, *flags: str) -> None:
        done = self.report(*flags)
        self.assertEqual(done.returncode, 0, done.stderr)

    def refuses(self, cause: str, *flags: str) -> None:
        done = self.report(*flags)
        self.assertEqual(done.returncode, 1)
        self.assertRegex(done.stderr, rf"\Abench report: .*{cause}.*\n\Z")

    def test_measuring_and_drawing_again(self) -> None:
        self.succeeds("--quick", "--plot", "plot.svg")
        page = (self.folder / "report.html").read_text(encoding="utf-8")
        self.assertNotRegex(page, r'href=|src="(?!data:)')
        self.assertIn("tools/bench locks --threads", page)
        self.assertIn("string keys", page)
        self.assertRegex(page, r">urls</td>(<td>[0-9.]+</td>){6}")
        self.assertRegex(page, r">partitioned</td>.*>lfca_map</td>(<td>[0-9.]+</td>){4}")
        plots = [" ".join(ElementTree.fromstring(base64.b64decode(data)).itertext())
                 for data in re.findall(r'base64,([^"]+)', page)]
        for label in ("cds_skip", "ycsb-f", "N urls", "table_lfca", "base nodes", "im_tr", "p99.9",
                      "mimalloc", "mcs_lock", "range-1000", "transact"):
            self.assertTrue(any(label in plot for plot in plots), label)
        self.assertIn("lfca_map", (self.folder / "plot.svg").read_text(encoding="utf-8"))

        saved = json.loads((self.folder / "report.json").read_bytes())
        saved["steps"] = [step for step in saved["steps"] if step["section"] == "ycsb"]
        saved["machine"]["processor"] = "<made up>"
        saved["steps"][0]["output"]["speed"][0] |= {"ops_per_us": 123.4, "peak_bytes": 7 << 20}
        for row in saved["steps"][0]["output"]["speed"]:  # as saved before there were key sets
            row["key_type"] = "integer"
            del row["key_set"]
        (self.folder / "part.json").write_text(json.dumps(saved), encoding="utf-16")
        self.succeeds("--from", "part.json", "--output", "again.html")
        page = (self.folder / "again.html").read_text(encoding="utf-8")
        self.assertIn("<td>123 (7.0)</td>", page)
        self.assertIn("under hashed keys", page)
        self.assertIn("&lt;made up&gt;", page)
        self.assertNotIn("<h2>Locks", page)

    def test_refusals(self) -> None:
        for cause, text in (("not JSON", "{"), ("not saved by", "[]"),
                            ("version 2", '{"benchmark": "report", "format_version": 2}'),
                            ("damaged", '{"benchmark": "report", "format_version": 1}')):
            (self.folder / "bad.json").write_text(text)
            self.refuses(cause, "--from", "bad.json")
        self.refuses("No such file", "--from", "missing.json")
        self.refuses("cannot write", "--output", "missing/page.html")
        self.refuses("no section 'nothing'", "--only", "nothing")
        self.refuses("'nan'", "--seconds", "nan")


if __name__ == "__main__":
    unittest.main()
