import shutil

import pytest

from bundler.plan.model import Item
from support import python_of


def parts_of(found):
    return {part["label"]: part for part in found["parts"]}


@pytest.mark.parametrize("variant", ["plain", "compiled", "zstd"])
def test_the_parts_add_up_to_the_file(tool, shop, variant):
    path = getattr(shop, variant)
    found = tool.json("inspect", path, "--files")
    assert sum(part["stored"] for part in found["parts"]) == found["size"] == path.stat().st_size
    assert all(part["stored"] > 0 for part in found["parts"])
    assert parts_of(found)["(index)"]["stored"] < 6000  # it is not hiding what was not accounted for
    assert len(found["files"]) == sum(part["files"] for part in found["parts"])


def test_it_shows_the_entry_the_distributions_and_the_line_that_unpacks(tool, shop):
    found = tool.json("inspect", shop.plain)
    parts = parts_of(found)
    assert (found["version"], found["entry"], "files" in found) == (1, "app:main", False)
    assert (parts["Price-List"]["version"], parts["Price-List"]["runs"]) == ("2.0", "unpacked")
    assert parts["money"]["runs"] == "in place"
    unit = next(unit for unit in found["unpacks"] if unit["path"] == "prices")
    assert (unit["file"], unit["line"]) == ("prices/rates.py", 3)
    text = tool.text("inspect", shop.plain)
    for expected in ("app:main", "Price-List", "prices/rates.py:3", "os.path.dirname(__file__)", "'gone'"):
        assert expected in text
    assert "shop/unused.py" not in text
    assert "shop/unused.py" in tool.text("inspect", shop.plain, "--files")


def test_a_stand_in_is_not_quoted_as_source(tool, shop):
    assert {unit["code"] for unit in tool.json("inspect", shop.compiled)["unpacks"]} == {""}


def test_the_saving_is_what_shake_really_saves(tool, shop):
    plain, shaken = (tool.json("inspect", path, "--files") for path in (shop.plain, shop.shaken))
    marked = {file["path"] for file in plain["files"] if file["shakeable"]}
    assert "charts/history.py" in marked
    assert marked == {file["path"] for file in plain["files"]} - {file["path"] for file in shaken["files"]}
    assert plain["shake"]["stored"] == pytest.approx(plain["size"] - shaken["size"], rel=0.1)
    assert shaken["shake"] == {"files": 0, "stored": 0}


def test_names_cannot_drive_the_terminal_or_forge_a_line(tool, write_items, tmp_path):
    names = ["a\x1b[2Jb", "two\n  lines", "gpj.\u202eexe", "raw\udcff", "{0}[bold]", "漢字"]
    write_items(tmp_path / "a.pyz", [Item(name, b"x", 1) for name in names])
    text = tool.text("inspect", "a.pyz", "--files")
    for expected in (r"a\x1b[2Jb", r"two\n  lines", r"gpj.\u202eexe", r"raw\udcff", "{0}[bold]", "漢字"):
        assert expected in text
    assert {file["path"] for file in tool.json("inspect", "a.pyz", "--files")["files"]} == {"app.py", *names}


def test_each_of_several_targets_can_be_read(space, tool):
    python_of("3.12")
    space.write({"app.py": "def main(): pass\n", "words.txt": "".join(f"{number**3}\n" for number in range(3000))})
    space.build("--data", "words.txt", "--python-version", "3.12", "--python-version", "3.11")
    views = [tool.json("inspect", space.output, "--target", version) for version in ("3.11", "3.12")]
    assert [view["target"].partition("-")[0] for view in views] == ["3.11", "3.12"]
    for view in views:
        assert sum(part["stored"] for part in view["parts"]) == view["size"]
        assert parts_of(view)["app (project)"]["stored"] > 10_000  # though one copy serves both
        assert parts_of(view)["(other targets)"]["stored"] > 0
    assert views[0]["target"] in tool.refusal("inspect", space.output, "--target", "3.1")
    assert tool.json("verify", space.output)["ok"]
    assert tool.json("extract", space.output, "out", "--target", views[1]["target"])["target"] == views[1]["target"]
    shutil.copy(space.output, space.root / "copy.pyz")
    assert len(tool.json("diff", space.output, "copy.pyz")["comparisons"]) == 2
