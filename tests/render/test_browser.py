import shutil

import pytest

playwright = pytest.importorskip("playwright.sync_api")


@pytest.fixture(scope="module")
def browser(book, syntax_builtin):
    # The books come first: they cannot be rendered while Playwright's event loop is running.
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if not program:
        pytest.skip("needs Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, book):
    context = browser.new_context(offline=True)
    page, errors = context.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("requestfailed", lambda request: errors.append(request.url))
    page.goto((book / "index.html").as_uri())
    yield page
    context.close()
    assert errors == []


def test_navigation(page):
    page.get_by_role("navigation", name="Contents").get_by_text("1. Results").click()
    playwright.expect(page.locator("h1")).to_have_text("1. Results")
    page.get_by_role("link", name="Table A.1").click()
    playwright.expect(page.locator("#tbl-long")).to_be_in_viewport()
    page.locator("[rel=next]").click()
    playwright.expect(page.locator("h1")).to_have_text("Appendix B. Optional sections")


def test_search(page):
    search, results = page.get_by_role("searchbox"), page.locator("#results li")
    search.fill("resume")
    playwright.expect(results.first).to_contain_text("Résumé")
    search.fill("vanished")
    playwright.expect(results).to_have_text(["Nothing found"])
    search.fill("seventy YEARS")
    search.press("Enter")
    playwright.expect(page.locator("#tbl-long")).to_be_in_viewport()


def test_code_is_folded_under_each_figure(page, book):
    page.goto((book / "chapters/results.html").as_uri())
    fold = page.locator("#fig-biomass + details")
    playwright.expect(fold.locator("pre")).to_be_hidden()
    fold.locator("summary").click()
    playwright.expect(fold.locator("pre")).to_be_visible()
    playwright.expect(fold.locator("pre")).to_contain_text("style.draws_band")
    page.get_by_role("button", name="Show all code").click()
    playwright.expect(page.locator("details[open]")).to_have_count(3)


def test_a_phone_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 360, "height": 700})
    link = page.get_by_role("navigation", name="Contents").get_by_text("Large tables")
    playwright.expect(link).to_be_hidden()
    page.get_by_role("button", name="Contents").click()
    link.click()
    playwright.expect(page.locator("#tbl-split")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_dark_mode_follows_the_device_and_then_the_switch(page):
    paper = "getComputedStyle(document.body).backgroundColor"
    page.emulate_media(color_scheme="dark")
    page.reload()
    assert page.evaluate(paper) == "rgb(34, 34, 34)"
    page.get_by_role("button", name="Dark mode").click()
    page.reload()
    assert page.evaluate(paper) == "rgb(255, 255, 255)"


def test_a_reference_is_previewed_and_its_figure_enlarged(page):
    link = page.get_by_role("link", name="Figure 1")
    link.hover()
    playwright.expect(page.get_by_role("tooltip")).to_contain_text("2001–2010")
    page.wait_for_function("document.querySelector('#preview img').naturalWidth > 0")
    link.click()
    page.locator("#fig-biomass img").click()
    playwright.expect(page.get_by_role("dialog")).to_contain_text("Figure 1.")
    page.keyboard.press("Escape")
    playwright.expect(page.get_by_role("dialog")).to_be_hidden()


def test_copy_buttons_and_heading_links(page, book):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.goto((book / "chapters/results.html").as_uri())
    page.get_by_role("button", name="Show all code").click()
    page.get_by_role("button", name="Copy").first.click()
    playwright.expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()").startswith("import numpy")
    page.locator("#sec-biomass").get_by_role("link", name="Link to this section").click()
    assert page.url.endswith("#sec-biomass")


def test_a_long_table_says_that_it_goes_on(page, book):
    page.goto((book / "chapters/tables.html").as_uri())
    playwright.expect(page.locator(".more")).to_have_attribute(
        "data-more", "The table goes on: 70 rows in all"
    )
    page.locator("#tbl-long").get_by_text("2010").scroll_into_view_if_needed()
    page.locator("#tbl-long .scroll").evaluate("box => box.scrollTop = box.scrollHeight")
    playwright.expect(page.locator(".more")).to_have_count(0)


def test_search_finds_symbols_and_tabs_open(page, syntax_builtin):
    page.goto((syntax_builtin / "one.html").as_uri())
    playwright.expect(page.get_by_text("TABBODY2")).to_be_hidden()
    page.get_by_role("tab", name="TABTWO").click()
    playwright.expect(page.get_by_text("TABBODY2")).to_be_visible()
    for typed in ("B_MSY", "Bmsy"):
        page.get_by_role("searchbox").fill(typed)
        playwright.expect(page.locator("#results mark")).to_have_text(["B_MSY"])
