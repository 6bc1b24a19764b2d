"""OpenMS's feature finder for centroided data: peer_feature_finder.py IN.mzML OUT.csv

Run it with the Python of pyopenms 3.2.
"""

import csv
import sys

import pyopenms

source, target = sys.argv[1:]
reader = pyopenms.MzMLFile()
options = reader.getOptions()
options.setMSLevels([1])
reader.setOptions(options)
run = pyopenms.MSExperiment()
reader.load(source, run)
run.updateRanges()

finder = pyopenms.FeatureFinderAlgorithmPicked()
features = pyopenms.FeatureMap()
finder.run(run, features, finder.getDefaults(), pyopenms.FeatureMap())

with open(target, "w", newline="") as file:  # noqa: PTH123
    table = csv.writer(file)
    table.writerow(["mz", "charge", "minutes", "intensity"])
    for one in features:
        table.writerow(
            [one.getMZ(), one.getCharge(), one.getRT() / 60, one.getIntensity()]
        )
