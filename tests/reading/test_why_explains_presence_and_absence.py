import json

import pytest

from bundler.manifest import How, Reason
from bundler.reports.chains import PHRASES, phrase
from forgery import Forgery


def steps_of(answer):
    return [(step["name"], step["how"], step["file"], step["line"]) for step in answer["chain"]]


def test_a_module_gets_its_chain_with_files_lines_and_code(tool, shop):
    assert steps_of(tool.json("why", shop.plain, "prices.rates")) == [
        ("app", "entry", "", 0),
        ("shop.cart", "import", "app.py", 1),
        ("prices.rates", "import", "shop/cart.py", 3),
    ]
    text = tool.text("why", shop.plain, "prices.rates")
    assert "shop/cart.py:3  from prices import rates" in text
    assert "Price-List 2.0" in text and "prices is unpacked" in text


def test_the_chain_is_the_shortest(space, tool):
    space.write({"app.py": "import a, c\nmain = id\n", "a.py": "import b\n", "b.py": "import d\n"})
    space.write({"c.py": "import d\n", "d.py": ""})
    space.build()
    assert [step["name"] for step in tool.json("why", space.output, "d")["chain"]] == ["app", "c", "d"]


@pytest.mark.parametrize(
    ("query", "ending"),
    [
        ("charts.history", [("charts", "import"), ("charts/history.py", "package")]),
        ("prices/vat.txt", [("Price-List", "import"), ("prices/vat.txt", "package")]),
        ("./prices/rates.py", [("prices.rates", "import")]),
        ("money", [("charts", "import"), ("money", "requirement"), ("money.py", "package")]),
        ("price_list", [("shop.cart", "import"), ("Price-List", "import")]),
        ("motd.txt", [("motd.txt", "option")]),
        ("shop.unused", [("shop", "import"), ("shop.unused", "package")]),
    ],
)
def test_other_names_are_explained_through_what_holds_them(tool, shop, query, ending):
    answer = tool.json("why", shop.plain, query)
    assert answer["status"] == "bundled"
    assert [step[:2] for step in steps_of(answer)][-len(ending) :] == ending


@pytest.mark.parametrize(
    ("query", "absence", "words"),
    [
        ("charts.history", "shaken", "--include charts.history"),
        ("charts/history.py", "shaken", "--shake"),
        ("unwanted", "excluded", "--exclude"),
        ("prices.tests.test_rates", "tests", "test suite"),
        ("gone.inner", "missing", "not installed"),
    ],
)
def test_an_absent_module_gets_its_reason(tool, shop, query, absence, words):
    answer = tool.json("why", shop.shaken, query)
    assert (answer["status"], answer["absence"]) == ("absent", absence)
    assert words in answer["summary"]


def test_a_missing_module_says_who_wanted_it(tool, shop):
    assert "app.py:3" in tool.text("why", shop.plain, "gone")


def test_a_standard_module_is_not_called_unknown(tool, shop):
    assert "standard library" in tool.text("why", shop.plain, "os.path")


def test_an_unknown_name_gets_near_ones_and_fails(tool, shop):
    assert "'prices.rates'" in tool.refusal("why", shop.plain, "prices.rate")
    assert "'shop.cart'" in tool.refusal("why", shop.plain, "cart")
    done = tool("why", shop.plain, "vat.txt", "--json")
    assert (done.returncode, json.loads(done.stdout)["near"]) == (1, ["prices/vat.txt"])


def test_a_circle_of_reasons_ends(tool, shop, tmp_path):
    forgery = Forgery(shop.plain)
    next(item for item in forgery.target["modules"] if item["name"] == "app")["reason"]["module"] = "prices.rates"
    path = forgery.save(tmp_path / "circle.pyz")
    assert len(tool.json("why", path, "prices.rates")["chain"]) == 3
    assert tool.json("report", path)["output"] == "circle.html"


def test_every_cause_has_words():
    assert set(How) - set(PHRASES) == {How.NATIVE, How.PATH}  # which only make a package unpack
    assert phrase(Reason(How.HOOK, "a", detail="b")) == "is added by a hook from b"
