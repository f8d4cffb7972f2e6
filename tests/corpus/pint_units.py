# /// script
# dependencies = ["pint==0.25.3"]
# ///
"""Definition files that include each other by relative path."""

import pint


def main():
    units = pint.UnitRegistry()
    print(f"{(3 * units.mile / units.hour).to('m/s'):.4f}", f"{units('1 speed_of_light').to('km/s'):.0f}")
