"""Drives a report in headless Chromium: `browser.py subject|cohort|paper REPORT`."""

import csv
import io
import os
import re
import shutil
import sys
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from playwright.sync_api import expect, sync_playwright
from pypdf import PdfReader
from scipy import stats

PHONE = {"width": 390, "height": 800}
DESKTOP = {"width": 1280, "height": 900}
STRATEGY_ROWS = "tbody:not(.references) tr"


def column(table, index):
    cells = table.locator(f"{STRATEGY_ROWS}:not(.failed) td:nth-child({index + 1})")
    return cells.evaluate_all("cells => cells.map(cell => Number(cell.dataset.value))")


def check_sorting(table):
    headings = table.locator("th").all_inner_texts()
    for heading, best in (("SSIM ↑", max), ("RMSE ↓", min)):
        index = headings.index(heading)
        table.locator("th").nth(index).locator("button").click()
        values = column(table, index)
        assert values == sorted(values, reverse=best is max) and values[0] != values[-1], values
        expect(
            table.locator("tbody tr").first.locator("td").nth(index).locator(".best")
        ).to_be_visible()
        table.locator("th").nth(index).locator("button").click()
        assert column(table, index) == values[::-1]


def check_subject(page):
    table = page.locator("#scores table").first
    check_sorting(table)
    expect(table.locator(STRATEGY_ROWS).last).to_contain_text("SIGSEGV")
    for name in ("</script><script>alert(1)</script>", "=1+1", "a_b & 50%"):
        expect(table).to_contain_text(name)
        expect(page.locator("#tiles")).to_contain_text(name)
    expect(page.locator("#provenance")).to_contain_text("<img src=x>")
    assert page.locator("#sweeps svg").count() >= 9

    def pictures():
        sources = page.locator("#tiles img").evaluate_all(
            "images => images.map(image => image.src)"
        )
        return [source for source in sources if source.startswith("data:image/png")]

    middle, position = pictures(), page.locator("#position").inner_text()
    assert len(middle) == 7 and len(set(middle)) == 6, "b and its copy alone look the same"
    page.locator("#slice").focus()
    page.keyboard.press("ArrowRight")
    assert pictures()[0] != middle[0] and page.locator("#position").inner_text() != position
    page.get_by_role("button", name="Sagittal").click()
    assert page.locator("#swipe .mark").all_inner_texts()[:4] == ["A", "S", "P", "I"]

    page.select_option("#left", label="source 2")
    page.select_option("#right", label="a_b & 50%")
    expect(page.locator("#mean-difference")).to_have_text("0.00")
    page.select_option("#right", label="source 1")
    expect(page.locator("#mean-difference")).not_to_have_text("0.00")
    swipe = page.locator("#swipe")
    before = swipe.screenshot()
    swipe.click(position={"x": swipe.bounding_box()["width"] / 4, "y": 100})
    assert abs(float(page.input_value("#split")) - 25) < 1 and swipe.screenshot() != before
    before = swipe.screenshot()
    page.locator("#white").fill("100")
    assert swipe.screenshot() != before

    page.select_option("#reference", label="source 1")
    expect(page.locator("#tiles canvas:visible")).to_have_count(7)
    page.get_by_role("button", name="3D").click()
    assert len(pictures()) == 9 and page.locator("#slice").is_disabled()
    check_pairs_that_mislead(page)
    check_going_back(page)
    check_printing_pictures(page)
    check_slice_control_on_a_phone(page)


def check_pairs_that_mislead(page):
    """A source against its copy in 3D, and against a strategy that makes no volume."""
    page.select_option("#left", label="source 2")
    page.select_option("#right", label="a_b & 50%")
    expect(page.locator("#mean-difference")).to_have_text(re.compile(r"\d"))
    note = page.locator("#difference-note")
    if page.locator("#mean-difference").inner_text() != "0.00":
        expect(note).to_contain_text("transfer function of its own")
        expect(note).to_contain_text("the same slices")
    page.select_option("#left", label="source 1")
    expect(note).to_contain_text("The slices compare the values")

    page.get_by_role("button", name="Axial").click()
    expect(note).to_be_empty()
    names = page.locator("#right option").all_inner_texts()
    without_volume = next(name for name in names if "image" in name)
    page.select_option("#right", label=without_volume)
    expect(page.locator("#difference")).to_be_hidden()
    for message in ("#absent-difference", "#absent-right"):
        expect(page.locator(message)).to_be_visible()
        expect(page.locator(message)).to_contain_text(f"{without_volume} makes no volume")
    page.select_option("#right", label="=1+1")
    expect(page.locator("#absent-difference")).to_be_hidden()


def check_going_back(page):
    def shown():
        controls = page.locator("#pictures :is(input, select, [aria-pressed=true])")
        values = controls.evaluate_all("all => all.map(one => one.value || one.textContent)")
        pictures = page.locator("#pictures img").evaluate_all("all => all.map(one => one.src)")
        return values, pictures, page.locator("#position").inner_text()

    page.get_by_role("button", name="Coronal").click()
    page.locator("#slice").fill("1")
    page.select_option("#left", label="source 2")
    page.get_by_role("link", name="Provenance").click()
    chosen = shown()
    page.goto("about:blank")
    page.go_back()
    assert shown() == chosen and "Coronal" in chosen[0]


def printed_text(page):
    """The text of the page, printed upright on A4, without white space."""
    pages = PdfReader(io.BytesIO(page.pdf(format="A4"))).pages
    return "".join("".join(sheet.extract_text().split()) for sheet in pages)


def check_printing_pictures(page):
    page.select_option("#reference", label="source 1")
    position = page.locator("#position").inner_text()
    text = printed_text(page)
    for words in (f"Coronal slice 2 of 5, at {position}; each minus source 1", "Left: source 2"):
        assert words.replace(" ", "") in text, words


def check_slice_control_on_a_phone(page):
    page.set_viewport_size(PHONE)
    for picture in ("#tiles figure:last-child", "#swipe"):
        page.locator(picture).scroll_into_view_if_needed()
        expect(page.locator(picture)).to_be_in_viewport()
        expect(page.locator("#slice")).to_be_in_viewport(ratio=1)


def check_cohort(page):
    check_sorting(page.locator("#scores table").first)
    expect(page.locator("#scores .failures")).to_contain_text("subject bad")
    assert page.locator("#scores .plot").first.locator("circle").count() == 18
    for name in ("<script>", "=1+1", "a_b & 50%"):
        expect(page.locator("#subjects")).to_contain_text(name)
    folded = page.locator("#tests details").last
    expect(folded.locator("table")).to_be_hidden()
    folded.locator("summary").click()
    expect(folded.locator("tbody tr:visible")).to_have_count(3)


def check_paper(page):
    """The page of a cohort with ours, long names, a sweep and many metrics, as for a paper."""
    check_marks(page)
    check_paired_tests(page)
    check_plots(page)
    check_printing_tables(page)
    check_scrolling_on_a_phone(page)
    check_links_to_subjects(page)


def read_csv(page, name):
    folder = Path(url2pathname(urlparse(page.url).path)).parent
    with open(folder / name, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def check_marks(page):
    expect(page.locator("header p")).to_contain_text("on 8 subjects (1 more")
    table = page.locator("#scores table").first
    rows = table.locator(STRATEGY_ROWS)
    assert all("(n = 8)" in label for label in rows.locator(".name").all_inner_texts())
    expect(table.locator(".ours")).to_have_count(1)
    expect(rows.filter(has=page.locator(".ours"))).to_contain_text("maximum")

    index = table.locator("th").all_inner_texts().index("SSIM ↑")
    table.locator("th").nth(index).locator("button").click()
    cells = rows.locator(f"td:nth-child({index + 1})")
    expect(cells.nth(0).locator(".best")).to_be_visible()
    expect(cells.nth(1).locator(".second")).to_be_visible()
    # Sorting leaves the references at the foot, and they are never ranked.
    expect(table.locator(".references tr")).to_have_count(3)
    expect(table.locator("tr").last).to_contain_text("reference")
    expect(table.locator(".references :is(.best, .second)")).to_have_count(0)

    summary = [row for row in read_csv(page, "summary.csv") if row["metric"] == "ssim"]
    best = max(summary, key=lambda row: float(row["mean"]))
    printed = cells.first.locator(".interval").inner_text().strip("[]").split(",")
    interval = stats.t.interval(0.95, 7, float(best["mean"]), float(best["sd"]) / 8**0.5)
    for end, text in zip(interval, printed, strict=True):
        assert abs(end - float(text)) < 1e-4, (interval, printed)
    expect(rows.locator(".sign").first).to_have_text(re.compile("[†‡]"))


def check_paired_tests(page):
    """The winner is named, on a metric where more is better and on one where less is."""
    outcomes = set()
    for symbol, key, sign in (("Qabf", "qabf", 1), ("RMSE", "rmse", -1)):
        fold = page.locator("#tests details").filter(has_text=re.compile(f"^{symbol}:"))
        pairs = [row for row in read_csv(page, "tests.csv") if row["metric"] == key]
        labels = fold.locator("td.name").evaluate_all(
            "all => all.map(one => [...one.querySelectorAll('span')].map(span => span.textContent))"
        )
        for pair, (a, b, winner) in zip(pairs, labels, strict=True):
            expected = "neither"
            if float(pair["wilcoxon_p_holm"] or 1) < 0.05:
                expected = a if sign * float(pair["mean_difference"]) > 0 else b
            assert (a, b, winner) == (pair["a"], pair["b"], expected), pair
            outcomes.add(winner)
    assert len(outcomes - {"neither"}) > 1, outcomes
    expect(page.locator("#tests .best")).to_have_count(0)


def check_plots(page):
    plot = page.locator("#scores .plot").first
    within = """svg => [...svg.querySelectorAll('text')].filter(text => {
        const [own, whole] = [text, svg].map(one => one.getBoundingClientRect());
        return own.left >= whole.left - 1 && own.right <= whole.right + 1;
    }).map(text => text.textContent).join(' ')"""
    legible = plot.locator("svg").evaluate(within)
    assert "first" in legible and "second" in legible, legible

    swept = [row for row in read_csv(page, "summary.csv") if "weight=" in row["strategy"]]
    best = max(float(row["mean"]) for row in swept if row["metric"] == "ssim")
    sweep = page.locator("#sweeps .plot").filter(has=page.get_by_text("SSIM", exact=True)).first
    numbers = re.findall(r"\d\.\d{3,}", sweep.locator("svg").evaluate(within))
    assert any(abs(float(number) - best) < 1e-3 for number in numbers), (best, numbers)


def check_printing_tables(page):
    closed = page.locator("details:not([open])").count()
    numbers = page.locator("td[data-value]").all_text_contents()
    text = printed_text(page)
    missing = [number for number in numbers if "".join(number.split()) not in text]
    assert closed > 5 and not missing, missing
    expect(page.locator("details:not([open])")).to_have_count(closed)

    # A4 without its margins. Text that is cut off is still in a PDF, so the edges are measured.
    width = round((210 - 24) / 25.4 * 96)
    page.set_viewport_size({"width": width, "height": 900})
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    edges = page.locator("table:visible").evaluate_all(
        "all => all.map(table => table.getBoundingClientRect().right)"
    )
    assert len(edges) > page.locator("table.sortable").count() and max(edges) <= width, edges
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    page.emulate_media(media="null")


def check_scrolling_on_a_phone(page):
    page.set_viewport_size(PHONE)
    for section, labels in (("#scores", 1), ("#tests", 3), ("#subjects", 2)):
        page.locator(f"{section} details").evaluate_all("all => all.map(one => one.open = true)")
        scroll = page.locator(f"{section} .scroll").first
        row = scroll.locator("tbody tr").first
        row.scroll_into_view_if_needed()
        assert scroll.evaluate("box => (box.scrollLeft = 1e5, box.scrollLeft)") > 0, section
        spans = row.locator(".name span")
        expect(spans).to_have_count(labels)
        for part in [*spans.all(), row.locator("td").last]:
            expect(part).to_be_in_viewport(ratio=0.99)
        name = row.locator(".name").bounding_box()
        last = row.locator("td").last.bounding_box()
        assert name["x"] + name["width"] <= last["x"], "the labels hide the numbers"
    page.set_viewport_size(DESKTOP)


def check_links_to_subjects(page):
    cohort = page.url
    name = "#3 & <b>50%"
    page.locator("#subjects details").evaluate_all("all => all.map(one => one.open = true)")
    for link in (
        page.locator("#subjects table").get_by_role("link", name=name).first,
        page.locator("#subjects ul").get_by_role("link", name=name),
        page.locator("#scores .plot a").filter(has_text=name).first,
    ):
        # Dots may lie on each other.
        link.focus()
        page.keyboard.press("Enter")
        expect(page).to_have_title(f"Subject {name} · Fusion comparison")
        expect(page.locator("h1")).to_contain_text(name)
        for term in ("Grid", "Interpolation", "Mask"):
            expect(page.locator("#provenance dt").filter(has_text=term).first).to_be_visible()
        page.get_by_role("link", name="All subjects").click()
        expect(page).to_have_url(cohort)


CHECKS = {"subject": check_subject, "cohort": check_cohort, "paper": check_paper}


def main(check, report):
    program = os.environ.get("VOXFUSE_CHROMIUM") or shutil.which("chromium")
    assert program, "install Chromium, or name it in VOXFUSE_CHROMIUM"
    address = Path(report).resolve().as_uri()
    problems = []

    def requested(request):
        if not request.is_navigation_request() and not request.url.startswith("data:"):
            problems.append(f"fetched {request.url}")

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program, args=["--disable-gpu", "--disable-quic"]
        )
        page = browser.new_page(offline=True, viewport=DESKTOP)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: problems.append(what))
        page.on("request", requested)
        page.goto(address)
        CHECKS[check](page)
        papers = set()
        for scheme, width in (("light", 1280), ("dark", 360)):
            page.emulate_media(color_scheme=scheme)
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width, "it overflows"
            papers.add(page.evaluate("getComputedStyle(document.body).backgroundColor"))
        assert len(papers) == 2
        browser.close()
    assert not problems, problems


if __name__ == "__main__":
    main(*sys.argv[1:])
