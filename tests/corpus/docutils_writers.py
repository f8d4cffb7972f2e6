# /// script
# dependencies = ["docutils==0.23.2"]
# ///
"""Writers and languages imported by name, with style sheets and includes beside them."""

import hashlib

from docutils.core import publish_string

TEXT = ".. include:: <isonum.txt>\n\nTitle\n=====\n\n.. note:: |copy| 2024\n"


def main():
    for writer in ("html5", "latex", "manpage"):
        page = publish_string(TEXT, writer=writer, settings_overrides={"language_code": "de"})
        print(writer, hashlib.sha256(page).hexdigest()[:12])
