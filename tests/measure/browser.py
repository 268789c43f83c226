"""Drives a comparison's report in headless Chromium: `browser.py subject|cohort REPORT`."""

import os
import shutil
import sys
from pathlib import Path

from playwright.sync_api import expect, sync_playwright


def column(table, index):
    cells = table.locator(f"tbody tr:not(.failed) td:nth-child({index + 1})")
    return cells.evaluate_all("cells => cells.map(cell => Number(cell.dataset.value))")


def check_sorting(table):
    headings = table.locator("th").all_inner_texts()
    for heading, best in (("SSIM ↑", max), ("RMSE ↓", min)):
        index = headings.index(heading)
        table.locator("th").nth(index).click()
        values = column(table, index)
        assert values == sorted(values, reverse=best is max) and values[0] != values[-1], values
        expect(
            table.locator("tbody tr").first.locator("td").nth(index).locator(".best")
        ).to_be_visible()
        table.locator("th").nth(index).click()
        assert column(table, index) == values[::-1]


def check_subject(page):
    table = page.locator("#scores table").first
    check_sorting(table)
    expect(table.locator("tbody tr").last).to_contain_text("SIGSEGV")
    for name in ("</script><script>alert(1)</script>", "=1+1", "a_b & 50%"):
        expect(table).to_contain_text(name)
        expect(page.locator("#tiles")).to_contain_text(name)
    expect(page.locator("#provenance")).to_contain_text("<img src=x>")
    assert page.locator("#sweeps polyline").count() >= 9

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


def main(check, report):
    program = os.environ.get("VOXFUSE_CHROMIUM") or shutil.which("chromium")
    assert program, "install Chromium, or name it in VOXFUSE_CHROMIUM"
    address, problems = Path(report).resolve().as_uri(), []

    def requested(request):
        if request.url != address and not request.url.startswith("data:"):
            problems.append(f"fetched {request.url}")

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program, args=["--disable-gpu", "--disable-quic"]
        )
        page = browser.new_page(offline=True, viewport={"width": 1280, "height": 900})
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: problems.append(what))
        page.on("request", requested)
        page.goto(address)
        {"subject": check_subject, "cohort": check_cohort}[check](page)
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
