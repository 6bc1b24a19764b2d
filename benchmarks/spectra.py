"""Reading spectra, calibrating them, and joining the scans of a precursor."""

import json
import logging
import re
import shutil
import sqlite3
import struct
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from benchmarks.measure import SHARED, run_parts, xirtlike
from xirtlike.chemistry.crosslinkers import CROSSLINKERS
from xirtlike.chemistry.fragments import fragments
from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import PROTON
from xirtlike.fdr.qvalues import best_q_values
from xirtlike.formats.reference.fasta import read_fasta, write_fasta
from xirtlike.formats.spectra import Spectrum, read_spectra, spectrum_files, write_mgf
from xirtlike.jobs.search import search_spectra
from xirtlike.matches import decoy_count, is_crosslink, pair_keys
from xirtlike.runtime.console import recorded_warnings
from xirtlike.simulate.mzml import write_mzml
from xirtlike.simulate.peaks import SimulatedIons, linked_ions, peaks

SPECTRA = SHARED / "spectra"
DSSO = CROSSLINKERS["DSSO"]
# Spectra, proteins and linker.
SETS = {
    "cas9_dss": ("cas9_dss", "cas9_dss/cas9_plus10_ecoli250.fasta.gz", "DSS"),
    "ecoli_bs3": ("ecoli_bs3/ecoli_bs3.mgf.gz", "ecoli_bs3/ecoli125.fasta", "BS3"),
    "hsa_sda": ("hsa_sda", "hsa_sda/hsa.fasta", "SDA"),
}
# The ppm of precursors and fragments, by the share of the run that has passed.
SHIFTS = {
    "as measured": lambda passed: (0, 0),
    "+8": lambda passed: (8, 8),
    "precursors +40": lambda passed: (40, 0),
    "-100": lambda passed: (-100, -100),
    "jump to +18": lambda passed: (18 * (passed > 0.6),) * 2,
    "drift -30 to +30": lambda passed: (60 * passed - 30,) * 2,
}


def _search(spectra, fasta, linker, **settings):
    config = {"search": {"crosslinker": linker, **settings}}
    return search_spectra(spectra, fasta=SPECTRA / fasta, config=config)


def _real(name):
    files = spectrum_files(SPECTRA / name)
    return [one for file in files for one in read_spectra(file)]


def _shifted(spectra, shift):
    scans = pd.Series([one.scan for one in spectra])
    passed = scans.groupby([one.run for one in spectra]).rank(pct=True)
    for one, share in zip(spectra, passed, strict=True):
        precursor, fragment = 1 + 1e-6 * np.array(shift(share))
        yield replace(
            one, precursor_mz=one.precursor_mz * precursor, mz=one.mz * fragment
        )


def _accepted(matches):
    """Target crosslinks at 1% FDR by the search score, with a key for their pair."""
    links = matches[is_crosslink(matches)]
    q, _ = best_q_values(links["Score"].to_numpy(), decoy_count(links))
    links = links[(q <= 0.01) & links["isTT"]]
    return links.assign(pair=pair_keys(links))


def calibration(folder):
    """Real spectra, shifted: reference pairs at 1% FDR, and other pairs for their scans."""
    for name, (spectra, fasta, linker) in SETS.items():
        real = _real(spectra)
        known = pd.read_csv(SPECTRA / name / "reference.tsv", sep="\t")
        known = known.dropna(subset="peptide2")
        known = known.rename(columns={"peptide1": "PepSeq1", "peptide2": "PepSeq2"})
        known = known.assign(known=pair_keys(known))[["run", "scan", "known"]]
        for label, shift in SHIFTS.items():
            write_mgf(_shifted(real, shift), folder / "all.mgf")
            cells = []
            for recalibrate in (True, False):
                settings = {"recalibrate": recalibrate, "decoys_per_target": 1}
                links = _accepted(_search(folder, fasta, linker, **settings))
                foreign = links["run"].str.startswith("B190704") & (name == "hsa_sda")
                links = links.merge(known)
                right = (links["pair"] == links["known"]).sum()
                cells.append(f"{right} ({len(links) - right + foreign.sum()} wrong)")
            print(f"{name} of {len(known)}, {label}: {cells[0]}, without {cells[1]}")


def causes(folder):
    """Real spectra, searched with one thing wrong: what the warning says."""
    bsa = ("bsa_dss/bsa_dss.mgf.gz", "bsa_dss/bsa.fasta")
    write_mgf(_shifted(_real(bsa[0]), lambda _: (200, 200)), folder / "off.mgf")
    for label, spectra, fasta, linker, settings in [
        ("nothing", *bsa, "DSS", {}),
        ("200 ppm", folder / "off.mgf", bsa[1], "DSS", {}),
        ("linker", *bsa, "DSBU", {}),
        ("linker", "hsa_sda", "hsa_sda/hsa.fasta", "BS3", {}),
        ("enzyme", *bsa, "DSS", {"enzyme": "glu-c"}),
        ("database", bsa[0], "cas9_dss/cas9_plus10.fasta", "DSS", {}),
        ("tolerance", "no_crosslinker/BSA1.mgf.gz", bsa[1], "DSS", {}),
    ]:
        with recorded_warnings() as warnings:
            _search(SPECTRA / spectra, fasta, linker, **settings)
        print(f"{label}: {warnings}")


def _scans_of_pair(pair, number, rng):
    """CID with doublets but few backbone ions, ETD, and ion-trap MS3 of four stubs."""
    mz = (pair[0].mass() + pair[1].mass() + DSSO.mass) / 4 + PROTON
    first = Spectrum("", 10 * number, 2, number / 10, mz, 4)
    quality = rng.uniform(0.1, 1, 2)
    scans = {}
    for place, (method, seen) in enumerate([("CID", 0.5), ("ETD", 0.5)]):
        mz, intensity = peaks(
            linked_ions(pair, DSSO, 4, method, seen * quality, rng), rng
        )
        scans[method] = [
            replace(
                first,
                scan=first.scan + place,
                activation=method,
                mz=mz,
                intensity=intensity,
            )
        ]
    scans["MS3"] = []
    for peptide, seen in zip(pair, quality, strict=True):
        for stub in DSSO.stubs[:2]:
            stubbed = Peptide(peptide.sequence, ((peptide.link_site, f"{stub:+.6f}"),))
            mass = fragments(stubbed).mass
            mass = mass[rng.random(len(mass)) < 0.7 * seen]
            ions = SimulatedIons(
                mass, np.ones(len(mass)), rng.lognormal(1.2, 0.9, len(mass))
            )
            mz, intensity = peaks(ions, rng)
            mz = np.append(
                mz + rng.normal(0, 0.1, len(mz)), rng.uniform(150, 1500, 200)
            )
            intensity = np.append(intensity, 1000 * rng.lognormal(-0.5, 0.7, 200))
            order = np.argsort(mz)
            ms3 = Spectrum(
                "", first.scan + 2 + len(scans["MS3"]), 3, first.retention_time
            )
            scans["MS3"].append(
                replace(
                    ms3,
                    precursor_mz=stubbed.mass() / 2 + PROTON,
                    charge=2,
                    activation="HCD",
                    mz=mz[order],
                    intensity=intensity[order],
                    ion_trap=True,
                    parent_scan=first.scan,
                )
            )
    return scans


def _linkable_peptides(proteins):
    linkable = r"(?<=[KR])(?=([^KRPCU][^KRCU]{2,7}K[^KRPCU][^KRCU]{1,7}[KR])[^P])"
    return [text for one in proteins for text in re.findall(linkable, one.sequence)]


def _simulated_precursors(folder, seed):
    """(the key of each pair, its scans); a third has a peptide that the database lacks."""
    proteins = list(read_fasta(SPECTRA / "ecoli_dsso/ecoli_k12.fasta.gz"))[:600]
    write_fasta(proteins[:400], folder / "proteins.fasta")
    pools = [_linkable_peptides(proteins[:400]), _linkable_peptides(proteins[400:])]
    rng = np.random.default_rng(seed)
    truth = []
    precursors = []
    for number in range(900):
        texts = [
            str(rng.choice(pools[side])) for side in (number % 6 == 0, number % 3 == 0)
        ]
        pair = tuple(Peptide.parse(text, text.index("K") + 1) for text in texts)
        truth.append(texts)
        precursors.append(_scans_of_pair(pair, number, rng))
    keys = pair_keys(pd.DataFrame(truth, columns=["PepSeq1", "PepSeq2"]))
    return keys.to_numpy(), precursors


def joined(folder):
    """Simulated DSSO precursors, summed over five seeds: one has too few errors to judge."""
    rows = []
    for seed in range(1, 6):
        keys, precursors = _simulated_precursors(folder, seed)
        for kinds in ("CID MS3", "CID ETD"):
            scans = [
                one for of in precursors for kind in kinds.split() for one in of[kind]
            ]
            write_mzml(scans, folder / "run.mzML")
            for join in (False, True):
                settings = {"join_scans": join, "decoys_per_target": 1}
                matches = _search(folder, folder / "proteins.fasta", "DSSO", **settings)
                links = matches[is_crosslink(matches)]
                number = links["scan"].to_numpy(int) // 10
                is_right = pair_keys(links).to_numpy() == keys[number]
                is_accepted = links.index.isin(_accepted(matches).index)
                rows.append(
                    {
                        "scans": kinds,
                        "joined": join,
                        "precursors found": len(set(number[is_accepted & is_right])),
                        "accepted": is_accepted.sum(),
                        "wrong": (is_accepted & ~is_right).sum(),
                        "all wrong TT": (links["isTT"] & ~is_right).sum(),
                        "all TD - DD": links["isTD"].sum() - links["isDD"].sum(),
                    }
                )
    print(pd.DataFrame(rows).groupby(["scans", "joined"]).sum().to_string())
    real = SPECTRA / "bsa_dsso_etd"
    for join in (False, True):
        matches = _search(real, "bsa_dsso_etd/bsa.fasta", "DSSO", join_scans=join)
        print(
            matches.filter(regex="^(run|scan|PepSeq.|Score|JoinedScans)$").to_string()
        )


def _write_timstof(spectra, folder):
    """A frame of 1,000 mobility scans for each spectrum, whose peaks lie in the first."""
    folder.mkdir()
    shutil.copyfile(
        SPECTRA / "timstof/simulated.d/analysis.tdf", folder / "analysis.tdf"
    )
    limits = {
        "MzAcqRangeLower": 100,
        "MzAcqRangeUpper": 2500,
        "DigitizerNumSamples": 4_000_000,
        "OneOverK0AcqRangeLower": 0.5,
        "OneOverK0AcqRangeUpper": 1.5,
    }
    frames = bytearray()
    with closing(sqlite3.connect(folder / "analysis.tdf")) as tables, tables:
        for key, value in limits.items():
            tables.execute(
                "UPDATE GlobalMetaData SET Value=? WHERE Key=?", (value, key)
            )
        for name in ("Frames", "Precursors", "PasefFrameMsMsInfo"):
            tables.execute(f"DELETE FROM {name}")
        for number, one in enumerate(spectra, 1):
            bins, kept = np.unique(np.rint((one.mz**0.5 - 10) * 1e5), return_index=True)
            pairs = np.column_stack(
                [np.diff(bins, prepend=-1), one.intensity[kept] + 1]
            )
            words = np.concatenate([[1000, pairs.size], np.zeros(998), pairs.ravel()])
            by_byte = words.astype("<u4").view(np.uint8).reshape(-1, 4).T.tobytes()
            packed = pa.compress(by_byte, "zstd", asbytes=True)
            seconds, mz = 60 * one.retention_time, one.precursor_mz
            scan = 1000 * (1.5 - one.mobility)
            rows = {
                "Frames": (number, seconds, "+", 8, 8, len(frames), 1, 1, 1000, len(bins), 100, 100),
                "Precursors": (number, mz, mz, mz, one.charge, scan, 1, 1),
                "PasefFrameMsMsInfo": (number, 0, 1, mz, 2, 30, number),
            }  # fmt: skip
            for name, row in rows.items():
                marks = ",".join("?" * len(row))
                tables.execute(f"INSERT INTO {name} VALUES ({marks})", row)
            frames += struct.pack("<II", len(packed) + 8, 1000) + packed
    (folder / "analysis.tdf_bin").write_bytes(frames)


def mobility(folder):
    """`run` on a simulated timsTOF folder, whose mobility rises with m/z, learning `ccs`."""
    rng = np.random.default_rng(0)
    spectra = [scans["CID"][0] for scans in _simulated_precursors(folder, 1)[1]]
    spectra = [
        replace(one, mobility=(0.5 + one.precursor_mz / 1500) * rng.normal(1, 0.01))
        for one in spectra
    ]
    _write_timstof(spectra, folder / "run.d")
    (folder / "ccs.yaml").write_text("dimensions: {rp: ignore, ccs: continuous}")
    options = [
        "--crosslinker",
        "DSSO",
        "--config",
        folder / "ccs.yaml",
        "-o",
        folder / "out",
    ]
    xirtlike("run", folder / "run.d", "--fasta", folder / "proteins.fasta", *options)
    summary = json.loads((folder / "out/summary.json").read_text())
    print(summary["retention"]["verdicts"], summary["retention"]["accuracy"])


def raw(folder):
    """Each raw file against its table of expected values, or a second reader."""
    import opentfraw

    def table(spectra):
        facts = [
            (one.ms_level, one.retention_time, one.precursor_mz, one.charge)
            for one in spectra
        ]
        return np.array(facts, float)

    thermo = SPECTRA / "thermo_raw"
    vendor = pd.read_csv(thermo / "fusion_hcd_ethcd.tsv", sep="\t")
    lumos = pd.DataFrame(opentfraw.RawFile(str(thermo / "lumos.raw")).scan_table())
    tims = pd.read_csv(SPECTRA / "timstof/expected.tsv", sep="\t")
    tims = tims.assign(ms_level=2, minutes=tims["seconds"] / 60).set_index("folder")
    columns = ["ms_level", "minutes", "precursor_mz", "charge"]
    for path, expected in {
        thermo / "fusion_hcd_ethcd.raw": vendor[columns],
        thermo / "lumos.raw": lumos.rename(columns={"retention_time": "minutes"})[
            columns
        ],
        thermo / "small.RAW": table(read_spectra(thermo / "small.mzML.gz", None)),
        **{
            SPECTRA / "timstof" / name: tims.loc[[name], columns] for name in tims.index
        },
    }.items():
        ours = table(read_spectra(path, None))
        expected = np.array(expected, float)
        levels, minutes, mz, charges = np.abs(
            np.nan_to_num(ours) - np.nan_to_num(expected)
        ).T
        print(
            f"{path.name}: {len(ours)} of {len(expected)} scans, {(ours[:, 0] == 2).sum()} MS2; "
            f"{np.count_nonzero(levels)} levels and {np.count_nonzero(charges)} charges differ; "
            f"precursors within {mz.max():.1g} m/z, times within {minutes.max():.1g} min"
        )


def _lengthened(times, path):
    """The Fusion file with its index, events and trailers repeated."""
    content = bytearray((SPECTRA / "thermo_raw/fusion_hcd_ethcd.raw").read_bytes())
    header = 1479892
    index, events, trailers = struct.unpack_from("<Q32xQQ", content, header + 7408)
    parts = [content[index:events], content[events + 4 : trailers], content[trailers:]]
    parts[2] = parts[2][: len(parts[2]) // 30 * 30]
    del content[index:]
    content += parts[0] * times
    events = len(content)
    content += bytes(4) + parts[1] * times
    struct.pack_into("<QQ", content, header + 7448, events, len(content))
    struct.pack_into("<II", content, header + 7376, 30 * times, 30 * times)
    struct.pack_into("<I", content, header + 12, 30 * times)
    path.write_bytes(content + parts[2] * times)


def memory(folder):
    """Peak memory, on Linux, of reading a raw file that is lengthened by repeats."""
    script = (
        "import re, sys; from xirtlike.formats.spectra import read_spectra; "
        "count = sum(1 for _ in read_spectra(sys.argv[1], (1,))); "
        "print(count, 'scans', re.search('VmHWM.*', open('/proc/self/status').read())[0])"
    )
    for times in (10, 300, 1000):
        _lengthened(times, folder / "long.raw")
        subprocess.run([sys.executable, "-c", script, folder / "long.raw"], check=True)


def reading(folder):
    """Processor time for each spectrum of real files."""
    for name, levels in [
        ("mito_dsso/mito.mgf.gz", (2,)),
        ("no_crosslinker/BSA1_5min.mzML.gz", (1, 2)),
        ("thermo_raw/lumos.raw", (1, 2)),
    ]:
        times = []
        for _ in range(5):
            start = time.process_time()
            count = sum(1 for _ in read_spectra(SPECTRA / name, levels))
            times.append(time.process_time() - start)
        print(f"{name}: {1e6 * min(times) / count:.0f} µs")


if __name__ == "__main__":
    logging.getLogger("xirtlike").addHandler(logging.NullHandler())
    run_parts(__doc__, raw, memory, reading, calibration, causes, joined, mobility)
