"""Rendering stops with the file, the line and the cause, and keeps the last book."""

import argparse
import json

import pytest
import rendered

from pop_assess.commands import render as command
from pop_assess.errors import InputError
from pop_assess.render import quarto
from pop_assess.render.book import render_book
from pop_assess.render.project import Project

PAGE = "```{python}\nfrom pop_assess.report import page\n```\n"


def problems(folder, **options):
    with pytest.raises(InputError) as caught:
        render_book(folder, **{"formats": ["html"], "engine": "builtin"} | options)
    return caught.value.problems


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("::: {.callout-danger}\nx\n:::", 3, "`callout-danger` is not supported"),
        ("::: {#thm-line}\nx\n:::", 3, "`thm-line` is not supported"),
        ("::: grid\nx\n:::", 3, "`grid` is not supported"),
        ('[x]{.content-visible when-day="1"}', 3, "`when-day` is not supported"),
        ("::: {layout-ncol=two}\nx\n:::", 3, "a layout is given as"),
        ('::: {.content-visible when-format="html"}\n$$ x $$ {#eq-a}\n:::', 4, "only some formats"),
        ("Text.[^lost]", 3, "[^lost] is not defined"),
        ("<!-- Text.", 3, "comment is never closed"),
        ("See [it](absent.qmd).", 3, "leads to no chapter"),
        ("```{python}\nx = 1  # <1>\n```", 4, "code annotations"),
        ("```{python}\n#| echo: 1\n```", 4, "must be true or false or fenced"),
        ("It is `{python} float('nan')`.", 3, "no value to print"),
        ("::: {.placeholder}\nx", 3, "never closed"),
        ("```{r}\n1\n```", 3, "only unindented"),
        ("```{python}\n1", 3, "never closed"),
        ("```{python}\n#| label: fig-a\n#| fig-link: a\n```", 5, "`fig-link` is not one of"),
        ("```{python}\n#| fig-cap: a: b\n```", 4, "quote a caption"),
        ("{{< video x >}}", 3, "shortcode `video`"),
        ("{{< var absent >}}", 3, "has no value"),
        ("{{< include absent.qmd >}}", 3, "does not exist"),
        ("{{< include index.qmd >}}", 3, "includes itself"),
        ("`{python} 1 +\n2`", 3, "all on one line"),
        ("Fine.\n\nSee @fig-absent.", 5, "@fig-absent refers to no label"),
        ("As [@nobody] said.", 3, "@nobody is not in the bibliography"),
        ("$$ x $$ {#eq-a}\n\n$$ y $$ {#eq-a}", 3, "eq-a is also used"),
        ("Here $\\unknown{x}$.", 3, "cannot read the maths"),
        ("The <stock> name.", 3, "raw HTML"),
        ("### Too deep", 3, "skips a level"),
        ("![Caption.](absent.png){#fig-a}", 3, "no alt text"),
        ("```{python}\nx = 1\nx / 0\n```", 5, "ZeroDivisionError"),
        ("```{python}\nimport os\nos._exit(1)\n```", 3, "Python stopped"),
        (PAGE + "\nIt is `{python} 1 / 3`.", 7, "format it"),
        (PAGE + "\n```{python}\npage.only_if(False)\n```", 8, "no page.end()"),
    ],
)
def test_bad_chapter(small, text, line, cause):
    first = problems(small(f"# Title\n\n{text}\n"))[0]
    assert cause in first.cause
    assert (first.file, first.place) == ("index.qmd", f"line {line}")


def test_syntax_is_refused_before_any_chapter_runs(small):
    folder = small("# Title\n\n```{python}\nopen('ran', 'w')\n```\n\nThe <b> and $\\what$.\n")
    assert [each.place for each in problems(folder)] == ["line 7"] * 2
    assert not (folder / "ran").exists()


def test_a_missing_value_in_a_sentence_stops_the_render(small):
    cell = "```{python}\nfrom pop_assess.report import numbers, page\n```\n"
    text = f"# Title\n\n{cell}\nIt was `{{python}} f'about {{numbers.number(None)}} t'`.\n"
    (problem,) = problems(small(text))
    assert (problem.place, "missing or not finite" in problem.cause) == ("line 7", True)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("  date: 03/05/2019", "book: date"),
        ("  date: 2019-13-01", "book: date"),
        ("  date: Smarch 2019", "book: date"),
        ("  author: Given De La Family", "{given: ..., family: ...}"),
        ("  author: Department of Examples", "{literal: ...}"),
        ("  author: {name: Given Family, affiliations: [{ref: none}]}", "no affiliation has"),
        ("  author: {name: Given Family, degrees: PhD}", "`degrees` has no place"),
        ("csas: {regoin: Pacific}", "`regoin` is not a setting"),
        ("crossref: {fig-prefix: Fig.}", "does not follow the setting `crossref`"),
        ("format: {typst: {fontsize: 9pt}}", "does not follow the setting `fontsize`"),
        ("nocite: '@absent'", "@absent is not in the bibliography"),
    ],
)
def test_a_setting_is_refused_if_it_is_not_honoured(small, settings, cause):
    (problem,) = problems(small("# Title\n", settings + "\n"))
    assert cause in problem.cause
    assert (problem.file, problem.place) == ("_quarto.yml", "line 3")


@pytest.mark.parametrize(
    ("date", "printed"),
    [("5 mars 2019", "March 2019"), ("Sept. 2019", "September 2019"), ("2019", "2019")],
)
def test_dates(small, date, printed):
    folder = small("# Title\n", f"  date: {date}\n")
    render_book(folder, ["html"])
    assert f'"date">{printed}<' in (folder / "_book/index.html").read_text(encoding="utf-8")


def test_a_copy_of_the_old_layout_refuses_what_it_would_print_wrongly(small):
    folder = small("# Title\n\n[Secret]{.content-hidden}\n")
    (folder / "_extensions/csas").mkdir(parents=True)
    assert "needs a newer layout" in problems(folder)[0].cause


def test_a_character_that_no_font_has_is_named(small):
    (problem,) = problems(small("# Title\n\nA \U0010fffd.\n"), formats=["pdf"])
    assert "no installed font has" in problem.cause


def test_problems_are_placed_in_the_included_file_and_reported_together(small):
    folder = small("# Title\n\n{{< include _part.qmd >}}\n\n@tbl-b\n")
    (folder / "_part.qmd").write_text("Text.\n\n@sec-a\n")
    found = [(each.file, each.place) for each in problems(folder)]
    assert found == [("_part.qmd", "line 3"), ("index.qmd", "line 5")]


def test_a_failure_keeps_the_last_book_and_a_success_replaces_it(small):
    folder = small("# Title\n\nFirst.\n")
    render_book(folder, ["html", "docx"], engine="builtin")
    problems(small("# Title\n\n@fig-absent\n"))
    assert "First." in rendered.Page(folder / "_book/index.html").text
    render_book(small("# Title\n\nSecond.\n"), ["html"], engine="builtin")
    assert "Second." in rendered.Page(folder / "_book/index.html").text
    assert not list(folder.glob("_book/*.docx"))
    assert [each.name for each in folder.glob("_book*")] == ["_book"]


def test_other_work_is_never_replaced(small):
    folder = small("# Title\n")
    assert "will not be replaced" in problems(folder, output=folder)[0].cause
    assert (folder / "index.qmd").exists()


def test_bad_options(small, monkeypatch):
    folder = small("# Title\n")
    assert "html, pdf, docx" in problems(folder, formats=["epub"])[0].cause
    assert "_quarto-final.yml" in problems(folder, profiles=["final"])[0].cause
    assert "no _quarto.yml" in problems(folder / "elsewhere")[0].cause
    (folder / "_extensions/csas").mkdir(parents=True)
    monkeypatch.setattr(quarto, "find", lambda: None)
    assert "not on the PATH" in problems(folder, engine="quarto")[0].cause
    assert problems(small("", "filters: [own.lua]\n"))[0].place == "filters"
    assert problems(small("", "a: b: c\n"))[0].place == "line 3"


def test_profiles_append_lists_and_the_first_wins(small):
    folder = small("# Title\n")
    (folder / "more.qmd").touch()
    (folder / "_quarto-a.yml").write_text("lang: fr\nbook: {chapters: [more.qmd]}")
    (folder / "_quarto-b.yml").write_text("lang: en")
    project = Project.load(folder, ["a", "b"])
    assert (project.settings["lang"], project.chapters) == ("fr", ["index.qmd", "more.qmd"])


def test_command_on_one_chapter_with_relative_sources(small, monkeypatch, capfd):
    folder = small("# Title\n")
    (folder / "one.qmd").write_text(
        "# One\n\n```{python}\nimport os\nprint(os.environ['POP_ASSESS_SOURCES'])\n```\n\n@fig-x\n"
    )
    monkeypatch.chdir(folder.parent)
    monkeypatch.setenv("POP_ASSESS_SOURCES", "outside")
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    result = command.run(parser.parse_args([folder.name, "--to", "html", "--only", "one.qmd"]))
    page = folder / "_book-part/one.html"
    assert json.loads(json.dumps(result))["files"] == {"html": str(page)}
    assert str(page) in command.describe(result)
    assert f"{folder.parent / 'outside'} Figure ?" in rendered.Page(page).text
    printed = capfd.readouterr()
    assert (printed.out, "one.qmd: line 8" in printed.err) == ("", True)
