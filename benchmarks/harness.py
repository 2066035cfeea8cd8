"""Measuring, and holding a measurement against its baseline from the same run."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

# A child starts with its parent's peak memory, so a small process has to be the parent.
_LAUNCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Measurement:
    name: str
    seconds: float
    peak_mb: float | None = None


@dataclass(frozen=True)
class Target:
    name: str
    value: float
    at_most: float | None = None
    at_least: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_most is None or self.value <= self.at_most) and (
            self.at_least is None or self.value >= self.at_least
        )


@dataclass
class Bench:
    """`scale` shrinks every input, to try a benchmark out; targets only mean something at 1."""

    scratch: Path
    scale: float = 1.0
    measurements: list[Measurement] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)

    def command(
        self, name: str, *arguments: object, env: dict[str, str] | None = None, runs: int = 1
    ) -> Measurement:
        """Wall time and peak resident memory of a process; of the median run, if several."""
        words, results = [str(part) for part in arguments], []
        for _ in range(runs):
            # No run pays for deleting or flushing what an earlier one wrote.
            if "-o" in words:
                shutil.rmtree(words[words.index("-o") + 1], ignore_errors=True)
            os.sync()
            results.append(_run(words, env))
        return self.record(Measurement(name, *sorted(results)[runs // 2]))

    def r2eg(
        self, name: str, *arguments: object, env: dict[str, str] | None = None, runs: int = 1
    ) -> Measurement:
        return self.command(name, sys.executable, "-m", "r2eg", *arguments, env=env, runs=runs)

    def baseline(
        self,
        name: str,
        module: str,
        *arguments: object,
        env: dict[str, str] | None = None,
        runs: int = 1,
    ) -> Measurement:
        command = (sys.executable, "-m", f"benchmarks.baselines.{module}", *arguments)
        return self.command(name, *command, env=env, runs=runs)

    def call(self, name: str, work: Callable[[], object]) -> Measurement:
        """Wall time of a function in this process."""
        began = time.perf_counter()
        work()
        return self.record(Measurement(name, time.perf_counter() - began))

    def record(self, measurement: Measurement) -> Measurement:
        memory = f", {measurement.peak_mb:,.0f} MB" if measurement.peak_mb else ""
        print(f"  {measurement.name}: {measurement.seconds:.3g} s{memory}", flush=True)
        self.measurements.append(measurement)
        return measurement

    def target(
        self,
        name: str,
        value: float,
        *,
        at_most: float | None = None,
        at_least: float | None = None,
    ) -> None:
        target = Target(name, value, at_most, at_least)
        print(f"  {name}: {value:.4g} ({'met' if target.met else 'MISSED'})", flush=True)
        self.targets.append(target)


def _run(arguments: list[str], env: dict[str, str] | None) -> tuple[float, float]:
    result = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, *arguments],
        capture_output=True,
        text=True,
        env={**os.environ, **(env or {})},
    )
    if result.returncode:
        raise RuntimeError(f"A benchmarked command failed:\n{result.stderr}")
    seconds, peak = map(float, result.stdout.split())
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
