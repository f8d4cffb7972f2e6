# /// script
# dependencies = ["dask==2026.11.0", "xarray==2026.9.0"]
# ///
"""Spawned workers, YAML defaults, and a chunk manager found through an entry point."""

import numpy as np
import xarray as xr


def main():
    cube = xr.DataArray(np.arange(12).reshape(3, 4), dims=("x", "y")).chunk({"x": 1})
    totals = cube.sum("y").compute(scheduler="processes", num_workers=2)
    print(totals.values.tolist(), type(cube.data).__module__, "<style>" in totals._repr_html_())
