import re
import shutil


def test_distributions_added_removed_and_changed(shop_space, shop, tool):
    space, options = shop_space
    shutil.rmtree(next(space.site.glob("money-*")))
    space.install("money", {"money.py": "UNIT = 2\n"}, version="4.0")
    space.install("fresh", {"fresh.py": ""}, version="0.1")
    space.write({"motd.txt": "HELLO\n"})
    space.build(*options, "--exclude", "charts", "--include", "fresh", "--include", "money")
    found = tool.json("diff", shop.plain, space.output, "--files")
    (comparison,) = found["comparisons"]
    changes = {part["name"]: part["change"] for part in comparison["parts"] if part["kind"] == "distribution"}
    assert changes == {"Price-List": "same", "charts": "removed", "fresh": "added", "money": "changed"}
    growth = space.output.stat().st_size - shop.plain.stat().st_size
    assert sum(part["growth"] for part in comparison["parts"]) == growth
    files = {file["path"]: file["change"] for file in comparison["files"]}
    assert (files["motd.txt"], files["fresh.py"], files["charts/history.py"]) == ("changed", "added", "removed")
    assert "app.py" not in files
    text = tool.text("diff", shop.plain, space.output)
    for row in (r"added +fresh +0\.1", r"removed +charts +1\.0", r"changed +money +1!3\.0\+local -> 4\.0"):
        assert re.search(row, text)
    assert "Price-List" not in text and "motd.txt" not in text and "--include fresh" in text


def test_a_copy_has_no_differences(shop, tool, tmp_path):
    shutil.copy(shop.plain, tmp_path / "copy.pyz")
    assert tool.text("diff", shop.plain, "copy.pyz").startswith("No differences")
    assert not tool.json("diff", shop.plain, shop.shaken)["identical"]


def test_the_bundle_at_fault_is_named(shop, tool, tmp_path):
    (tmp_path / "notes.txt").write_text("words")
    assert "notes.txt is not a bundle" in tool.refusal("diff", shop.plain, "notes.txt")
