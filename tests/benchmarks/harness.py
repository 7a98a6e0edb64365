"""Measuring in fresh processes, and setting the figures beside their targets."""

import multiprocessing
import os
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import psutil

from spacetape.model.threads import using_threads

MB = 1_000_000
CPU_TIME = "SPACETAPE_BENCHMARKS_CPU_TIME"
"""The variable by which fresh processes learn of `--cpu-time`."""


def in_fresh_process(work, threads=0):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_using_threads, threads, work).result()


def _using_threads(count, work):
    with using_threads(count):
        return work()


@dataclass(frozen=True)
class Bench:
    folder: Path
    """Where generated inputs are kept."""
    scale: float
    repeats: int
    only: str = ""
    run: Callable = in_fresh_process

    def scaled(self, amount):
        return max(round(amount * self.scale), 1)

    def chosen(self, cases):
        return [case for case in cases if self.only in case]

    def medians(self, *probes):
        """Each probe's figures, as medians of runs that take turns, each in a fresh process."""
        rounds = [[self.run(probe) for probe in probes] for _ in range(self.repeats)]
        return [
            {name: statistics.median(run[name] for run in runs) for name in runs[0]}
            for runs in zip(*rounds, strict=True)
        ]


class Figure(NamedTuple):
    case: str
    value: float
    unit: str
    detail: str = ""
    at_most: float | None = None
    at_least: float | None = None

    @property
    def missed(self):
        too_high = self.at_most is not None and self.value > self.at_most
        return too_high or (self.at_least is not None and self.value < self.at_least)

    def __str__(self):
        value = f"{self.value:.2f}×" if self.unit == "×" else f"{self.value:.0f} {self.unit}"
        bounds = {"≤": self.at_most, "≥": self.at_least}
        target = "".join(f"{sign} {bound}" for sign, bound in bounds.items() if bound is not None)
        verdict = "MISSED" if self.missed else "ok" if target else ""
        return f"  {self.case:44}{value:>8}  {target:7}{verdict:8}{self.detail}"


def seconds_of(work):
    clock = _cpu_time if os.environ.get(CPU_TIME) else time.perf_counter
    began = clock()
    work()
    return clock() - began


def _cpu_time():
    """Of this process, and of the commands that it has run."""
    return time.process_time() + sum(os.times()[2:4])


def peak_memory():
    """The most bytes that this process has had resident, the interpreter's own included."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        status = Path("/proc/self/status").read_text(encoding="utf-8")
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
