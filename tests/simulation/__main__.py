"""python -m tests.simulation [--seeds N] [--first N]"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.simulation.run import simulate


def run_seed(seed):
    try:
        return simulate(seed)
    except Exception as error:
        error.add_note(f"Run it again with: python -m tests.simulation --first {seed} --seeds 1")
        raise


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Compare the book with the model.")
    parser.add_argument("--seeds", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.seeds)
    with ProcessPoolExecutor() as pool:
        seen = sum(pool.map(run_seed, seeds, chunksize=20), Counter())
    print(f"{len(seeds)} seeds agree with the model")
    for name, count in sorted(seen.items()):
        print(f"{count:>10,}  {name}")
