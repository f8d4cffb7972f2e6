# /// script
# dependencies = ["duckdb==2.0.1"]
# ///
"""A top-level extension that imports standard modules from C++."""

import duckdb


def main():
    database = duckdb.connect(config={"autoinstall_known_extensions": False})
    database.execute("set TimeZone = 'Asia/Tokyo'")
    print(database.sql("select sum(range), timestamptz '2024-07-01 00:00:00+00' from range(10)").fetchall())
