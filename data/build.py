"""Write the simulated table in this folder and its truth: `python data/build.py`."""

from pathlib import Path

from xirtlike.simulate.matches import simulate_matches

if __name__ == "__main__":
    for name, table in zip(
        ("matches.csv", "truth.csv"), simulate_matches(pairs=1000, seed=0), strict=True
    ):
        table.to_csv(
            Path(__file__).with_name(name),
            index=False,
            lineterminator="\n",
            float_format="%g",
        )
