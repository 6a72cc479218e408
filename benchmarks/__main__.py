"""Print each figure beside its target, as a Markdown table."""

import argparse
import importlib
import os

GROUPS = ["precision", "scaling", "fitting", "sliders", "startup"]

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; all by default")
groups = parser.parse_args().groups or GROUPS
if unknown := set(groups) - set(GROUPS):
    parser.error(f"unknown group {unknown.pop()!r}; choose from {', '.join(GROUPS)}")

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
print("| Measure | Result | Target | Met |\n| --- | --- | --- | --- |")
for group in groups:
    for label, figure, target, met in importlib.import_module(f"benchmarks.{group}").measure():
        print(f"| {label} | {figure} | {target} | {'yes' if met else '**no**'} |", flush=True)
