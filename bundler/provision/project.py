"""What ./pyproject.toml says about the project."""

import re
from pathlib import Path

from bundler.errors import BundleError
from bundler.textfiles import read_toml, table_at

PYPROJECT = Path("pyproject.toml")


def project_scripts() -> dict[str, str]:
    """The project's commands, each as "module:function". Empty if there is no project."""
    document = read_toml(PYPROJECT) if PYPROJECT.is_file() else {}
    scripts = {}
    for table in ("tool.poetry.scripts", "project.gui-scripts", "project.scripts"):
        for name, value in table_at(document, table, str(PYPROJECT)).items():
            if isinstance(value, dict) and table.startswith("tool"):
                if value.get("type") == "file":
                    continue
                value = value.get("callable") or value.get("reference")
            if not isinstance(value, str):
                raise BundleError(f"{PYPROJECT}: '{name}' in [{table}] is not a string", 'Write "module:function".')
            scripts[name] = re.sub(r"\s+|\[.*\]", "", value)
    return scripts
