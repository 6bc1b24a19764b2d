"""Write the simulated table in this folder and its truth: `python data/build.py`."""

from pathlib import Path

from xirtlike.simulate.matches import simulate_matches

if __name__ == "__main__":
    matches, truth = simulate_matches(pairs=1000, seed=0)
    for name, table in {"matches.csv": matches, "truth.csv": truth}.items():
        path = Path(__file__).with_name(name)
        table.to_csv(path, index=False, lineterminator="\n", float_format="%g")
