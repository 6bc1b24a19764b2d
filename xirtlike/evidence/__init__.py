"""How well its spectrum supports each match, whichever engine made it. Start at `features.py`."""
