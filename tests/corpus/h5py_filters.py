# /// script
# dependencies = ["h5py==3.16.0", "hdf5plugin==7.1.0"]
# ///
"""Compression filters that one distribution loads into another's C library."""

import io

import h5py
import hdf5plugin


def main():
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as store:
        store.create_dataset("n", data=list(range(1000)), **hdf5plugin.Zstd())
    with h5py.File(buffer) as store:
        print(store["n"][:].sum(), store["n"].id.get_create_plist().get_filter(0)[0])
