# /// script
# dependencies = ["polars==2.2.0"]
# ///
"""One very large extension in a separate distribution, chosen at import time."""

import io

import polars as pl


def main():
    buffer = io.BytesIO()
    pl.DataFrame({"k": list("abab"), "v": [1, 2, 3, 4]}).write_parquet(buffer)
    frame = pl.read_parquet(io.BytesIO(buffer.getvalue()))
    doubled = pl.col("v").map_elements(lambda v: sum([v, v]), return_dtype=pl.Int64)
    print(frame.with_columns(doubled).group_by("k").sum().sort("k").rows())
