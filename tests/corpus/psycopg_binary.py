# /// script
# dependencies = ["psycopg==3.3.10", "psycopg-binary==3.3.10"]
# ///
"""An optional native back end in another distribution, with a dozen vendored libraries."""

import datetime

import psycopg
from psycopg import conninfo, sql


def main():
    query = sql.SQL("select {} from {}").format(sql.Literal(datetime.date(2024, 7, 1)), sql.Identifier("a b"))
    print(psycopg.pq.__impl__, query.as_string(), conninfo.conninfo_to_dict("dbname=shop user='a b'"))
