"""How well the two-loop tuner does on simulated rigs.

python tools/bench_two_loops.py [--seeds 5] [--random 300]
PICO_UF2=... python tools/bench_two_loops.py --pico [RULE]
"""

import argparse
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.pico import IMAGE
from support.two_loops import RIGS, Run, random_rig
from support.two_loops_pico import tune_on_pico


def summary(name: str, runs: list[Run]) -> str:
    tuned = [run for run in runs if run.tuner.result]
    counts = (
        f"tuned {len(tuned)}/{len(runs)}, "
        f"left limits {sum(not run.within_limits for run in runs)}, "
        f"mispaired {sum(run.tuner.result.pairing != run.rig.pairing for run in tuned)}"
    )
    figures = {
        "gain error %": [100 * max(run.gain_errors) for run in tuned],
        "Ms": [run.true_ms for run in tuned],
        "length": [run.seconds / slowest(run) for run in tuned],
    }
    spreads = [
        f"{label} " + "/".join(f"{value:.3g}" for value in np.percentile(values, [50, 90, 100]))
        for label, values in figures.items()
        if values
    ]
    return f"{name:38} {counts}; {'; '.join(spreads)}"


def slowest(run: Run) -> float:
    return max(m.tau + m.tau2 + m.delay for row in run.rig.models for m in row if m)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--random", type=int, default=300)
    parser.add_argument("--pico", nargs="?", const="smith-imc", metavar="RULE")
    options = parser.parse_args()
    if options.pico:
        if not IMAGE:
            sys.exit("set PICO_UF2 to a Pico image from micropython.org")
        tune = tune_on_pico(options.pico, heap=150_000)
        print(f"experiment {tune.experiment:.0f} s, fit and design {tune.solve:.0f} s")
        print(tune.status, tune.params, sep="\n")
        return
    print("median/90th percentile/worst; length is in residence times of the slowest path")
    for name, rig in RIGS.items():
        print(summary(name, [Run(rig, seed).tune() for seed in range(options.seeds)]))
    print(summary("random", [Run(random_rig(n), n).tune() for n in range(options.random)]))


if __name__ == "__main__":
    main()
