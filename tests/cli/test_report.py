"""Reports and notebook displays: complete, offline, reproducible, and users' text stays text."""

import json
import re
import shlex
from html.parser import HTMLParser
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import stabkit
from stabkit import Problem
from stabkit.problem.notation import typeset

MARKUP = "<script>alert(1)</script> $\\bad{$ & \"'"


class Page(HTMLParser):
    """The tags and links of a page, and the text after each id."""

    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text, self.place = [], [], {}, ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]
        self.place = dict(attributes).get("id", self.place)

    def handle_endtag(self, tag):
        self.place = "" if tag == "pre" else self.place

    def handle_data(self, data):
        self.text[self.place] = self.text.get(self.place, "") + data


def test_report_of_a_file_is_offline_and_reproduces(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "<i>$\\bad{$ it's.toml"
    Problem(["u"], ["d_t(u[j]) = u[j-1] - u[j]"], ["u[0] = b*u[1]"], {"b": 3.5}, description=MARKUP).save(name)
    status, out, _ = run("report", name, "b=0.1:10:3:log", "-o", "first.html", "--certify", "--json")
    page = Page(Path("first.html").read_text(encoding="utf-8"))
    assert (status, json.loads(out)["verdict"]) == (0, "unstable")
    assert "script" not in page.tags
    assert all(link.startswith(("#", "data:image/png")) for link in page.links)
    assert (page.tags.count("img"), "math" in page.tags, plt.get_fignums()) == (5, True, [])
    assert MARKUP in page.text["equations"]
    assert re.search(r"2\.50*growing", page.text["modes"])  # s = b - 1
    assert page.text["cross-check"].startswith("Cross-checkagrees")
    assert "Provedyes" in page.text["verdict"]

    words = shlex.split(page.text["command"])
    Path(words[2]).write_text(page.text["problem-file"], encoding="utf-8")
    assert run(*words[1:])[0] == 0
    again = Page(Path("report.html").read_text(encoding="utf-8"))
    assert all(again.text[key] == page.text[key] for key in ("verdict", "modes", "map", "derivation", "command"))


@pytest.mark.parametrize(
    ("interior", "boundary", "verdict", "why"),
    [
        ("d_t(u) = d_x(d_x(u))", None, "stable", "whole line"),
        ("d_t(u) + d_x(u) = 0", [], "ill-posed", "number of boundary equations"),
        ("u[n+1,j] = 2*u[n,j-1]", ["u[n,0] = 0"], "interior-unstable", "interior-unstable"),
    ],
)
def test_a_part_that_does_not_apply_says_why(interior, boundary, verdict, why):
    found = stabkit.report(Problem(["u"], [interior], boundary))
    text = Page(found.html).text
    assert found.check.verdict == verdict
    assert why in text["modes"]
    assert "no determinant" in text["contour-plot"]
    assert "No axis" in text["map"]


def test_outflow_without_a_boundary_equation():
    found = stabkit.report(Problem(["u"], ["d_t(u) = d_x(u)"], []))
    assert found.check.verdict == "stable"
    assert "no boundary equations" in Page(found.html).text["derivation"]


def test_an_undecided_report_is_written_with_status_3(run, tmp_path, monkeypatch):
    check = stabkit.check

    def undecided(problem, values, **options):
        return stabkit.Check(problem, check(problem, values).parameters, "undecided", "too close to call")

    monkeypatch.setattr(stabkit, "check", undecided)
    status, _, err = run("report", "damped-chain", "-o", tmp_path / "r.html")
    assert (status, "too close to call" in err) == (3, True)
    assert "too close to call" in Page((tmp_path / "r.html").read_text(encoding="utf-8")).text["verdict"]


def test_uneven_axes_are_reproduced_in_python():
    found = stabkit.report(Problem(["u"], ["d_t(u) = -u/a"]), {"a": [1, 2, 7]})
    assert "{'a': [1.0, 2.0, 7.0]}" in found.command
    assert found.check.parameters == {"a": 2}


def test_notebook_displays_keep_text_as_text():
    problem = Problem(
        ["u"], ["d_t(u) = d_x(d_x(u))"], ["d_x(u) + a*u = 0"], {"a": 1.6}, name=MARKUP, description=MARKUP
    )
    for result, expected in (
        (problem, "a = 1.6"),
        (stabkit.check(problem), "2.56"),
        (stabkit.stability_map(problem, {"a": [-1, 1]}, workers=1), "50.0%"),
        (stabkit.verify(problem, "stable", {"a": "-1:1"}), "witness"),
    ):
        page = Page(result._repr_html_())
        assert "script" not in page.tags
        assert MARKUP in page.text[""]
        assert expected in page.text[""]
    assert "stable[-1, 0)" in Page(stabkit.thresholds(problem, "a", "-1:1")._repr_html_()).text[""]


def test_names_stay_names_in_latex():
    text = stabkit.derive(Problem(["udot"], ["d_t(udot[j]) = aprime*(udot[j-1] - udot[j])"])).latex()
    assert not re.search(r"\\dot\{|'", text)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("a - (b - c)", "a−(b−c)"),
        ("a - (-b)*c", "a+bc"),
        ("-(a + b)*c", "−(a+b)c"),
        ("a*(-b*c)", "a(−bc)"),
        ("(-a)^2 = 2*3", "(−a)2=2·3"),
        ("d_t(alpha*u[n+1,j])", "∂t(αujn+1)"),
        (f"({'a' * 70}/b)*c", f"({'a' * 70}/b)c"),
        (f"{'a' * 70}/b/c", f"{'a' * 70}/(bc)"),
    ],
)
def test_typesetting_keeps_signs_and_brackets(text, shown):
    assert Page(typeset.formula(text)).text[""] == shown


def test_long_formulas_are_folded_and_can_be_broken():
    page = Page(typeset.formula(" + ".join(["a*b"] * 500)))
    assert (page.tags[0], page.tags.count("math")) == ("details", 500)
    assert "code" in Page(typeset.formula(" + ".join(["a*b"] * 50_000))).tags
