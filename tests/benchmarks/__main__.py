"""Every benchmark in turn: `make bench`, or `make bench ARGS="engine serving"` for some."""

import subprocess
import sys

ALL = ("engine", "serving", "live", "pages", "graph", "backtest", "preflight", "imports", "disk", "cases", "deliveries")

for name in sys.argv[1:] or ALL:
    print(f"\n== {name}", flush=True)
    subprocess.run([sys.executable, "-m", f"tests.benchmarks.{name}"], check=True)
