import os
import shutil
from contextlib import contextmanager

import pytest
from builders import lossless, single_bus, unit

import netbess

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")


@pytest.fixture(scope="module")
def browser():
    lacking = pytest.fail if os.environ.get("NETBESS_REQUIRE_BROWSER") else pytest.skip
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        lacking("Chromium is not on PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        lacking("playwright is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@contextmanager
def opened(browser, folder, width=1280, height=800, **options):
    """Yield the report's page, and then require that it raised no error and asked for nothing."""
    address, complaints, requests = (folder / "report.html").as_uri(), [], []
    with browser.new_context(viewport={"width": width, "height": height}, offline=True, **options) as context:
        page = context.new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: complaints.append(str(what)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        yield page
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [address]


def column(page, heading):
    headings = page.locator("#candidates thead th").all_text_contents()
    position = next(n for n, text in enumerate(headings, 1) if text.startswith(heading))
    return page.locator(f"#candidates tbody tr > :nth-child({position})").all_text_contents()


def numbers(texts):
    return [float(text.replace(",", "")) for text in texts]


def spot_of_winner(page, figure):
    """Return where the most beneficial battery's orange star is, from the picture's own pixels."""
    picture = page.locator(f"#{figure} img")
    picture.scroll_into_view_if_needed()
    return picture.evaluate(
        """image => {
            const box = image.getBoundingClientRect();
            const [width, height] = [Math.round(box.width), Math.round(box.height)];
            const pen = new OffscreenCanvas(width, height).getContext("2d");
            pen.drawImage(image, 0, 0, width, height);
            const pixels = new Uint32Array(pen.getImageData(0, 0, width, height).data.buffer);
            const tip = pixels.indexOf(0xff3377ee);
            return [box.left + tip % width, box.top + Math.floor(tip / width) + 5];
        }"""
    )


def test_pointing_at_a_candidate_shows_its_figures(browser, feeder_folder, feeder_result):
    best = feeder_result.best_by_benefit
    with opened(browser, feeder_folder) as page:
        tip = page.get_by_role("tooltip")
        assert not tip.is_visible()
        page.mouse.move(*spot_of_winner(page, "benefit_heat_map"))
        text = tip.inner_text()
        assert text.startswith(f"{best.energy_kwh:,.0f} kWh / {best.power_kw:,.0f} kW at bus {best.bus}")
        assert f"{best.net_benefit_per_day:,.2f} $x$/day" in text
        assert f"{best.loss_kwh_per_day:,.1f} kWh/day" in text
        page.mouse.move(1, 1)
        assert not tip.is_visible()


def test_the_table_sorts_and_filters(browser, feeder_folder, feeder_result):
    losses = sorted(feeder_result.candidates.loss_kwh_per_day.round(1))
    with opened(browser, feeder_folder) as page:
        page.get_by_role("button", name="Network loss").click()
        assert numbers(column(page, "Network loss")) == losses[:20]
        page.get_by_role("button", name="Show more").click()
        page.get_by_role("button", name="Network loss").click()
        assert numbers(column(page, "Network loss")) == losses[::-1]
        page.get_by_label("Buses", exact=True).fill("2, 5")
        page.get_by_label("Size from").fill("2000")
        assert sorted(zip(column(page, "Bus"), column(page, "Size"), strict=True)) == [
            ("2", "2,000"),
            ("2", "4,000"),
            ("5", "2,000"),
            ("5", "4,000"),
        ]


def test_names_stay_text_and_every_picture_shows(browser, feeder_folder, feeder_result):
    with opened(browser, feeder_folder) as page:
        assert page.title().startswith("</title><script>alert(1)</script>")
        assert page.locator("#checks").get_by_role("rowheader", name="<b>x</b>").count() == 1
        assert page.locator("main b").count() == 0
        drawn = page.eval_on_selector_all("figure img", "all => all.filter(i => i.naturalWidth).length")
        assert drawn == len(feeder_result.figure_names)


def test_a_phone_shows_the_decision_first_and_answers_a_tap(browser, feeder_folder, feeder_result):
    with opened(browser, feeder_folder, 360, 740, has_touch=True) as page:
        page.locator("summary").tap()
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.locator(".tiles").evaluate("tiles => tiles.offsetTop + tiles.offsetHeight") < 740
        page.touchscreen.tap(*spot_of_winner(page, "benefit_heat_map"))
        tip = page.get_by_role("tooltip")
        assert f"at bus {feeder_result.best_by_benefit.bus}" in tip.inner_text()
        box = tip.bounding_box()
        assert 0 <= box["x"] <= 360 - box["width"]


def test_no_table_is_cut_off_on_paper(browser, feeder_folder):
    with opened(browser, feeder_folder, width=688) as page:  # A4 within the margins
        page.emulate_media(media="print")
        cut = "all => all.filter(table => table.offsetWidth > table.parentElement.offsetWidth).length"
        assert page.eval_on_selector_all("table", cut) == 0


def test_a_report_with_one_battery_runs_without_error(browser, loser_folder):
    with opened(browser, loser_folder) as page:
        assert page.locator("h1").inner_text() == "The best choice is no battery."


@pytest.mark.parametrize(
    ("supply", "heading", "totals"),
    [
        ({"price": 0.1, "grid": {"max_import_kw": 150}}, "Total benefit", ["-10.00", "-20.00"]),
        ({"generator": [unit(max_kw=150, cost_per_kwh=0.1)]}, "Total cost", ["260.00", "270.00"]),
    ],
)
def test_against_a_site_that_cannot_run_the_table_ranks_by_totals(browser, tmp_path, supply, heading, totals):
    """The day takes 2,500 kWh at 0.1, and a kWh of battery costs 0.1 a day. The peak needs 50 kWh."""
    battery = lossless(energy_kwh=[20, 100, 200], capital_cost_per_kwh=365)
    netbess.sweep(single_bus(load_kw=[100] * 23 + [200], battery=battery, **supply), jobs=1, folder=tmp_path)
    with opened(browser, tmp_path) as page:
        assert column(page, "Size")[:2] == ["100", "200"]
        assert column(page, heading) == [*totals, "n/a", "n/a"]
        text = page.locator("#candidates").text_content()
        assert "Net " not in text and "those that pay" not in text
