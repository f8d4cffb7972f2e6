import pytest

from browser import open_browser
from bundler.plan.model import Item
from forgery import Forgery

SELECTION, TRAIL, ROWS = "#details h2", "#trail > *", "#list .name"
HOSTILE = [
    "<img src=x onerror=alert(1)>",
    "<!--<script>",
    "\"'><svg onload=alert(1)>&amp;",
    "${alert(1)}$data`",
    "__proto__",
]


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    with open_browser(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


@pytest.fixture
def visit(chromium, tool, tmp_path):
    def visit(bundle, **options):
        tool.text("report", bundle, "-o", "report.html")
        chromium.visit(tmp_path / "report.html", **options)
        return chromium

    yield visit
    assert chromium.complaints == []
    fetched = {event["request"]["url"] for event in chromium.seen("Network.requestWillBeSent")}
    assert fetched <= {(tmp_path / "report.html").as_uri(), "data:,"}


def test_it_shows_sizes_warnings_and_the_saving(visit, shop, tool):
    page, found = visit(shop.plain), tool.json("inspect", shop.plain)
    assert page.texts(ROWS) == [part["label"] for part in found["parts"]]
    assert page.texts("#figures dd")[0] == f"{found['size'] / 1000:.0f} kB"
    assert "imports 'gone'" in page.texts("#warnings li")[0]
    assert "prices/rates.py:3" in page.texts("#units")[0]
    assert f"About {found['shake']['stored'] / 1000:.0f} kB" in page.texts("#shake p")[0]
    areas = page.value("""[...document.querySelectorAll(".tile")]
        .filter((tile) => tile.style.getPropertyValue("--depth") === "0")
        .map((tile) => parseFloat(tile.style.width) * parseFloat(tile.style.height))""")
    for area, part in zip(areas[:3], found["parts"], strict=False):
        assert area / sum(areas) == pytest.approx(part["stored"] / found["size"], rel=0.01)


def test_the_keyboard_alone_reaches_everything(visit, shop):
    page = visit(shop.plain)
    page.press(*["ArrowDown"] * (page.texts(ROWS).index("charts") + 1))
    assert page.texts(SELECTION) == page.texts("#list [aria-selected=true] .name") == ["charts"]
    page.press("Enter", "ArrowRight")
    assert page.texts(TRAIL) == ["plain.pyz", "charts", "charts"]
    assert page.texts(SELECTION) == ["charts/history.py"]
    assert page.texts(".chain b") == ["app", "shop.cart", "charts", "charts/history.py"]
    page.press("Backspace", "Escape")
    assert (page.texts(TRAIL), page.texts(SELECTION)) == (["plain.pyz"], ["charts"])
    page.press("/", *"prices.rates")
    assert page.texts(ROWS) == ["prices/rates.py"]
    assert page.texts(".chain code") == ["app.py:1", "shop/cart.py:3"]
    page.press("Enter")
    assert (page.texts(TRAIL)[-1], page.texts(SELECTION)) == ("prices", ["prices/rates.py"])
    page.press("/", *"zzz")
    assert page.texts("#count") == ["Nothing matches"]
    page.press("Escape", "/", *["Tab"] * 5, "Enter", "Tab", "Enter")
    assert page.value("[...document.querySelectorAll('[aria-pressed=true]')].map((item) => item.id)") == [
        "by-size",
        "mark-shake",
    ]


def test_the_mouse_selects_and_zooms(visit, shop):
    page = visit(shop.plain)
    page.click(".tile", "history.py")
    assert page.texts(SELECTION) == ["charts/history.py"]
    assert "leaves it out" in page.texts("#details dd")
    page.click(".tile", "charts", times=2)
    assert page.texts(TRAIL) == ["plain.pyz", "charts"]
    page.click("#list li", "charts/", times=2)
    assert "colours.txt" in page.texts(ROWS)
    page.click("#trail button", "plain.pyz")
    assert "money" in page.texts(ROWS)


@pytest.mark.parametrize("width", [340, 800, 1100])
def test_it_fits_the_window(visit, shop, width):
    page = visit(shop.plain, width=width, scheme="dark")
    assert page.value("document.documentElement.scrollWidth") == width
    assert page.value("document.getElementById('map').clientWidth") > 300


def test_names_are_text(visit, write_items, tmp_path):
    paths = [f"zz/{name}" for name in [*HOSTILE, "a</script><script>alert(1)</script>", "gpj.\u202eexe\udcff\n"]]
    write_items(tmp_path / "a.pyz", [Item(path, path.encode(errors="replace") * 9, 0) for path in paths])
    forgery = Forgery(tmp_path / "a.pyz")
    forgery.manifest |= {"entry": HOSTILE[0], "warnings": [{"problem": "</script>" + HOSTILE[0], "advice": HOSTILE[1]}]}
    page = visit(forgery.save(tmp_path / f"{HOSTILE[2]}.pyz"))
    assert page.texts("h1") == [f"{HOSTILE[2]}.pyz"]
    assert page.texts("#warnings b") == ["</script>" + HOSTILE[0]]
    page.press("/", *"zz/")
    expected = {*paths[:-1], r"zz/gpj.\u202eexe\udcff\u000a"}
    assert set(page.texts(ROWS)) == expected
    selected = set()
    for _ in paths:
        selected.update(page.texts(SELECTION))
        page.press("ArrowDown")
    assert selected == expected
    assert page.value("document.querySelectorAll('img, svg, script').length") == 2


def test_20_000_files_make_few_elements_and_all_can_be_reached(visit, write_items, tmp_path):
    paths = [f"flat/{n}.txt" if n % 2 else f"deep/{n % 20}/{n % 300}/{n}.txt" for n in range(20_000)]
    write_items(tmp_path / "a.pyz", [Item(path, b"%09d" % n * (1 + n % 9), 0) for n, path in enumerate(paths)], "n")
    page = visit(tmp_path / "a.pyz")
    page.press("/", *".txt")
    assert page.texts("#count")[0].startswith("20,000 results")
    page.click("#list li")
    page.press("End")
    assert page.value("document.querySelector('#list [aria-selected=true]').ariaPosInSet") == "20000"
    assert page.texts(SELECTION) == page.texts(ROWS)[-1:]
    assert page.value("document.querySelectorAll('*').length") < 5000
    page.press("/", *"flat/19999", "Enter")
    assert page.texts(SELECTION) == ["flat/19999.txt"]
    assert page.texts("#count")[0].startswith("10,000 items")
    assert page.value("document.querySelectorAll('*').length") < 5000
