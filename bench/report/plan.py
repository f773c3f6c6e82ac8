"""What the report measures on a given machine."""

import shlex
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bench.report.results import Row

SECTIONS = ("maps", "ycsb", "keys", "multi-key", "placement", "adaptation", "latency", "allocators",
            "locks")

TREES = "ca_map,lfca_map"
MAPS = TREES + ",yardstick,absl_spin,absl_rw,std_mutex,cds_avl,cds_skip"

# The sections in which the papers' plan lets the trees follow their users.
PLACED = ("maps", "multi-key")


class Effort(NamedTuple):
    seconds: float
    repeats: int
    quick: bool = False
    papers: bool = False


QUICK = Effort(0.001, 1, quick=True)
USUAL = Effort(0.1, 3)
PAPERS = Effort(10, 3, papers=True)
SHORT_PAPERS = Effort(0.02, 1, quick=True, papers=True)


class Step(NamedTuple):
    section: str
    program: str  # a folder of bench/
    flags: list[str]

    def command(self) -> str:
        name = [] if self.program == "maps" else [self.program]
        return shlex.join(["tools/bench", *name, *self.flags])


def node_ends(cpus: Sequence[Row]) -> list[int]:
    """The thread counts that fill one more node, given the CPUs in the order of pinning."""
    return [count for count in range(1, len(cpus) + 1)
            if count == len(cpus) or cpus[count]["node"] != cpus[count - 1]["node"]]


def thread_counts(cpus: Sequence[Row]) -> list[int]:
    """Powers of two, the first node's cores, each whole node, and more threads than CPUs."""
    ends = node_ends(cpus)
    first_cores = len({cpu["core"] for cpu in cpus[:ends[0]]})
    powers = {2**n for n in range(max(8, len(cpus)).bit_length())}
    return sorted({*powers, first_cores, *ends, 2 * len(cpus)})


def steps(cpus: Sequence[Row], effort: Effort) -> list[Step]:
    tiny = effort.quick and not effort.papers

    def step(section: str, program: str, flags: str, threads: Iterable[int],
             seconds: float = effort.seconds) -> Step:
        words = shlex.split(flags)
        if effort.quick and program in ("maps", "lfca") and "--keys" not in words:
            words += ["--keys", "2000" if tiny else "100000"]
        # Such a fill would hide the first splits from the latency section.
        if effort.papers and program == "maps" and section not in ("latency", "placement"):
            words += ["--fill", "all"] + ["--placement", "follow"] * (section in PLACED)
        words += ["--threads", ",".join(map(str, sorted(set(threads)))),
                  "--seconds", f"{max(seconds, 0.001):g}", "--repeats", str(effort.repeats)]
        return Step(section, program, words)

    every = len(cpus)
    sweep = [1, every] if tiny else thread_counts(cpus)
    # The LFCA paper gives these two experiments about half of its 64 CPUs.
    half = [max(2, min(every, 4), every // 2)]
    phase = 2.4 if effort.papers and not effort.quick else min(2.4, 8 * effort.seconds)
    slices = 2 if tiny else 16
    patterns = "fixed,waves,keep_newest" if tiny else (
        "fixed,waves,mixed,handoff,threads,active_sharing,passive_sharing,"
        f"{TREES},string_map,keep_scattered,keep_newest")
    key_sets = "pair,urls" if tiny else "hash,pair,double,words,ycsb,urls"
    planned = [
        step("maps", "maps", f"--workload A,B,C,D,E,F,H --maps {MAPS}", sweep),
        step("maps", "maps", f"--workload G --maps {MAPS}", sweep if effort.papers else [every]),
        step("ycsb", "maps", f"--workload ycsb --maps {TREES},yardstick,absl_spin,absl_rw,tbb",
             [every]),
        step("keys", "maps", f"--key-set {key_sets} --workload R,A,N --memory "
             f"--maps {TREES},table_ca,table_lfca,yardstick,absl_spin", [every]),
        step("multi-key", "maps",
             "--workload multi-key --maps ca_map,ca_avl,ca_skip_list,yardstick,absl_spin,absl_rw",
             sweep if effort.papers else [every]),
        step("adaptation", "lfca", f"--series --maps {TREES} --slices {slices}", half,
             phase / slices),
        step("adaptation", "lfca", f"--separate --maps {TREES},im_tr", half),
        step("latency", "maps",
             f"--latency --workload A,E,ycsb-a --maps {TREES},absl_spin,absl_rw", [every]),
        step("allocators", "alloc", f"--workload {patterns}", [every]),
        step("locks", "locks", "", [1, node_ends(cpus)[0], every, 2 * every], effort.seconds / 5),
    ]
    if effort.papers:
        largest = 200_000 if effort.quick else 2_000_000
        planned.insert(2, step(
            "maps", "maps",
            f"--workload 'w:100,w:30 r:70,w:1 r:99' --keys 20,200,20000,{largest} "
            "--maps ca_map,ca_seq_rw,ca_cohort,ca_lock_free,cf_map,cds_avl,cds_skip", sweep))
    if effort.papers or effort.quick or len(node_ends(cpus)) > 1:
        # A map must outgrow the caches for its placement to show.
        planned += [step("placement", "maps",
                         f"--workload A,R --maps {TREES} --distribution uniform,partitioned "
                         f"--placement local,follow,interleave,node:0 --fill {fill}"
                         + " --keys 1e7" * (not effort.quick), [every])
                    for fill in ("one", "all")]
    return planned
