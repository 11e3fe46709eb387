"""Runs the benchmarks."""

import argparse
import os
import platform
from functools import partial
from pathlib import Path

import answers
import kinds
import latency
import release
import throughput

ALONE = (
    throughput.w1,
    throughput.w2,
    throughput.w3,
    throughput.final,
    throughput.tight,
    throughput.batches,
    kinds.delay,
    kinds.noise,
    kinds.fractional,
    latency.startup,
    latency.compilation,
    latency.memory,
    latency.analysis,
    answers.nigeria,
    answers.sliders,
)
WITH_OPTIONS = (
    release.main_job,
    release.seeds,
    release.searches,
    release.origins,
    release.long_run,
)
GROUPS = {"release": ("main_job", "seeds", "searches", "origins", "w3", "w1", "batches")}


def main():
    names = [part.__name__ for part in (*ALONE, *WITH_OPTIONS)]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join([*names, *GROUPS])}")
    parser.add_argument(
        "--release",
        type=Path,
        metavar="PATH",
        help=f"an environment with release {release.COMMIT}; else it is installed from git",
    )
    parser.add_argument(
        "--countries", type=Path, metavar="FOLDER", help="holds hiv.csv and demography.csv"
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - {*names, *GROUPS}:
        parser.error(f"There is no part {min(unknown)}. See --help.")
    if options.release and not (options.release / "bin" / "python").exists():
        parser.error(f"{options.release} is not a virtual environment.")
    if options.countries and not (options.countries / "hiv.csv").exists():
        parser.error(f"{options.countries} has no hiv.csv.")
    parts = {part.__name__: part for part in ALONE}
    parts |= {part.__name__: partial(part, options) for part in WITH_OPTIONS}
    asked = options.parts or [name for name in names if name != "sliders"]  # nigeria runs them
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in dict.fromkeys(part for word in asked for part in GROUPS.get(word, [word])):
        parts[name]()


if __name__ == "__main__":
    main()
