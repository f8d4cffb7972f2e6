# /// script
# dependencies = ["dateparser==1.5.1", "pycountry==26.2.16"]
# ///
"""Languages as modules imported by a computed name, and gettext catalogues."""

import gettext

import dateparser
import pycountry


def main():
    print(dateparser.parse("12 janvier 2021 10:30"), dateparser.parse("3. März 2020", languages=["de"]))
    german = gettext.translation("iso3166-1", pycountry.LOCALES_DIR, languages=["de"])
    print(german.gettext(pycountry.countries.get(alpha_2="FR").name))
