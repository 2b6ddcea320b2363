"""The tutorial's commands run, and the manual's links lead somewhere."""

import re

import pytest

from tests.studies import read_json
from tests.tutorials import ROOT, run_script, shell_blocks

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
# Two days, two candidates and twenty years keep it quick.
SHRINK = r"""sed -i 's/^count = 10/count = 2/; s/^buses = .*/buses = [3, 8]/' study.toml
printf '[reliability]\nyears = 20\n' >> study.toml
"""


def test_the_tutorial_ends_with_a_defended_plan(tmp_path):
    first, *rest = shell_blocks("tutorial.md")
    script = "".join([first, SHRINK, *rest]).replace("scenarios.count=30", "scenarios.count=3")
    run_script(script, tmp_path)
    results = tmp_path / "demo/results"
    assert read_json(results / "evaluation.json")["scenarios_seen"] == 0
    assert [
        site["bus"] for site in read_json(tmp_path / "demo/one-site/result.json")["storage"]
    ] == [8]
    first_page, _, rest = (results / "report.html").read_text().partition("</header>")
    assert set(re.findall(r'<a href="#(\w+)">Section', first_page)) >= {"evaluation", "sweep"}
    assert 'id="comparison"' in rest and "With the plan it is" in rest
    assert "different inputs" not in rest and "TMY3" in rest and "Task Force" in rest
    assert not (results / "earlier").exists()


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_has_its_file_and_heading(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{name}#{anchor}"
