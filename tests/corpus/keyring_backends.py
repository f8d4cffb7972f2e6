# /// script
# dependencies = ["keyring==25.7.0", "keyrings.alt==5.0.2"]
# ///
"""Back ends from entry points, in namespace packages that several distributions share."""

import os
import tempfile

import keyring
from keyring.core import load_keyring


def main():
    with tempfile.TemporaryDirectory() as folder:
        store = load_keyring("keyrings.alt.file.PlaintextKeyring")
        store.file_path = os.path.join(folder, "words.cfg")
        keyring.set_keyring(store)
        keyring.set_password("shop", "till", "made-up")
        print(keyring.get_password("shop", "till"))
    print(sorted(point.load().__name__ for point in keyring.backend.metadata.entry_points(group="keyring.backends")))
