# /// script
# dependencies = ["alembic==1.20.1"]
# ///
"""Templates copied out of a package, then run as scripts that import more of it."""

import contextlib
import io
import pathlib
import sqlite3
import tempfile

from alembic import command
from alembic.config import Config


def main():
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        root = pathlib.Path(folder)
        command.init(Config(str(root / "alembic.ini")), str(root / "migrations"))
        config = Config(str(root / "alembic.ini"))
        config.set_main_option("sqlalchemy.url", f"sqlite:///{root}/shop.db")
        command.revision(config, "first", rev_id="abc")
        command.upgrade(config, "head")
        with contextlib.closing(sqlite3.connect(root / "shop.db")) as database:
            versions = database.execute("select * from alembic_version").fetchall()
    print(versions)
