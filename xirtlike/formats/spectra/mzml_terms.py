"""The terms of the PSI-MS vocabulary that the mzML reader acts on."""

MS_LEVEL = "MS:1000511"
MS1_SPECTRUM = "MS:1000579"
PROFILE = "MS:1000128"
FILTER = "MS:1000512"
TITLE = "MS:1000796"
PEAK_LIST_SCANS = "MS:1000797"
SELECTED_MZ = "MS:1000744"
OBSOLETE_MZ = "MS:1000040"
TARGET_MZ = "MS:1000827"
CHARGE = "MS:1000041"
MOBILITY = "MS:1002815"  # inverse reduced

# Scan start time, retention time and elution time.
TIMES = ("MS:1000016", "MS:1000894", "MS:1000826")
UNITS_PER_MINUTE = {
    **dict.fromkeys(("UO:0000028", "millisecond"), 60_000),
    **dict.fromkeys(("UO:0000010", "MS:1000039", "second"), 60),
    **dict.fromkeys(("UO:0000031", "MS:1000038", "minute"), 1),
    **dict.fromkeys(("UO:0000032", "hour"), 1 / 60),
}

# Each dissociation method counts as the one of CID, HCD and ETD whose ions are most
# like its own. In-source dissociation (MS:1001880) precedes selection, and is left out.
METHODS = {
    "MS:1000133": ("CID",),
    "MS:1002472": ("CID",),  # trap-type
    "MS:1002679": ("CID",),  # supplemental
    "MS:1000433": ("CID",),  # low-energy
    "MS:1000599": ("CID",),  # pulsed q
    "MS:1000282": ("CID",),  # sustained off-resonance irradiation
    "MS:1000242": ("CID",),  # blackbody infrared
    "MS:1000262": ("CID",),  # infrared multiphoton
    "MS:1000435": ("CID",),  # photodissociation
    "MS:1000134": ("CID",),  # plasma desorption
    "MS:1000135": ("CID",),  # post-source decay
    "MS:1002000": ("CID",),  # LIFT
    "MS:1000422": ("HCD",),  # beam-type
    "MS:1002481": ("HCD",),  # higher energy beam-type
    "MS:1002678": ("HCD",),  # supplemental beam-type
    "MS:1000136": ("HCD",),  # surface-induced
    "MS:1003246": ("HCD",),  # ultraviolet
    "MS:1000598": ("ETD",),
    "MS:1003247": ("ETD",),  # negative electron transfer
    "MS:1000250": ("ETD",),  # electron capture
    "MS:1003294": ("ETD",),  # electron activated
    "MS:1002631": ("ETD", "HCD"),
    "MS:1003182": ("ETD", "CID"),
}

ION_TRAPS = frozenset(
    ("MS:1000264", "MS:1000082", "MS:1000291", "MS:1000078", "MS:1000083")
)
# Ion cyclotron resonance, magnetic sector, time of flight, Astral, orbitrap.
RESOLVING_ANALYSERS = frozenset(
    ("MS:1000079", "MS:1000080", "MS:1000084", "MS:1003379", "MS:1000484")
)

MZ_ARRAY = "MS:1000514"
INTENSITY_ARRAY = "MS:1000515"
NUMBER_TYPES = {
    "MS:1000521": "<f4",
    "MS:1000523": "<f8",
    "MS:1000519": "<i4",
    "MS:1000522": "<i8",
}
ZLIB = frozenset(("MS:1000574", "MS:1003088", "MS:1002746", "MS:1002747", "MS:1002748"))
NUMPRESS = {
    **dict.fromkeys(("MS:1002312", "MS:1002746"), "linear"),
    **dict.fromkeys(("MS:1002313", "MS:1002747"), "pic"),
    **dict.fromkeys(("MS:1002314", "MS:1002748"), "slof"),
}
UNREAD_COMPRESSIONS = {
    **dict.fromkeys(("MS:1003089", "MS:1003090"), "prediction"),
    **{f"MS:{number}": "zstd" for number in range(1003780, 1003786)},
    "MS:1003826": "coordinate grid",
}
