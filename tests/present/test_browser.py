import html
import json
import os
import re
import shutil
import subprocess

import pytest

from tests.present.folders import NAME, files, whole_system, write

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")

MEASURE = """<script>
const all = selector => [...document.querySelectorAll(selector)];
const box = node => node.getBoundingClientRect();
const isCut = text => {
  const inner = box(text), outer = box(text.ownerSVGElement);
  return inner.left < outer.left - 1 || inner.right > outer.right + 1
    || inner.top < outer.top - 1 || inner.bottom > outer.bottom + 1;
};
const scale = svg => box(svg).width / svg.viewBox.baseVal.width;
parent.postMessage(JSON.stringify({
  width: innerWidth,
  smallest: Math.min(...all("svg text").map(
    text => parseFloat(getComputedStyle(text).fontSize) * scale(text.ownerSVGElement))),
  scrolling: all(".scroll, .panels div").filter(n => n.scrollWidth > n.clientWidth + 1).length,
  spill: document.documentElement.scrollWidth - document.documentElement.clientWidth,
  charts: all("svg").map(svg => Math.min(box(svg).width, box(svg).height)),
  cut: all("svg text").filter(text => text.textContent && isCut(text)).map(t => t.textContent),
  uncoloured: all("svg g").filter(g => !getComputedStyle(g).getPropertyValue("--c")).length,
  dead: all("a").filter(a => !document.querySelector(a.getAttribute("href"))).length,
  fetched: performance.getEntriesByType("resource").length,
  firstPage: box(document.querySelector("header")).height,
  names: all("#costs td:first-child").map(cell => cell.innerText),
}), "*");
</script>"""
# A frame, since a headless window is never narrower than 500 pixels.
FRAME = """<pre id="measured"></pre><script>onmessage = event => measured.textContent = event.data;
</script><iframe src="report.html" style="width:{}px;height:900px;border:0"></iframe>"""


def chromium(page, *flags):
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    quiet += ["--disable-gpu", "--disable-quic", "--no-first-run"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        quiet.append("--no-sandbox")  # it won't start as root otherwise
    profile = f"--user-data-dir={page.parent / 'profile'}"
    command = [CHROMIUM, "--headless", *quiet, profile, *flags, page.as_uri()]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout


@pytest.mark.parametrize(("width", "medium"), [(1200, "screen"), (360, "screen"), (680, "print")])
def test_everything_is_drawn_inside_its_frame(tmp_path, width, medium):
    """A desk, a phone, and the width of A4 inside its margins."""
    contents = files()
    contents["result"]["scenarios"][1]["name"] = "long" * 60
    contents["result"] |= whole_system() if width != 1200 else {}
    contents["result"]["warnings"] = ["word" * 60]
    contents["result"]["saving_range"] = [-1_230_000, 4_560_000]  # wide, and with words above it
    page = write(tmp_path, contents)
    # The page forbids scripts, so the measuring is done in a copy that doesn't.
    copy = re.sub('<meta http-equiv="Content-Security-Policy".*?>', "", page.read_text("utf-8"))
    copy = copy.replace(f"@media {medium}", "@media all")
    page.write_text(copy.replace("</body>", MEASURE + "</body>"), "utf-8")
    (frame := tmp_path / "frame.html").write_text(FRAME.format(width))
    dom = chromium(frame, "--virtual-time-budget=5000", "--dump-dom")
    found = json.loads(html.unescape(re.search('<pre id="measured">(.*?)</pre>', dom)[1]))
    assert found["width"] == width
    assert found["smallest"] >= 8  # pixels
    assert found["scrolling"] == 0 or width == 360  # what scrolls is cut off on paper
    assert len(found["charts"]) >= 20
    assert min(found["charts"]) > 80
    assert found["cut"] == []
    assert [found[key] for key in ("spill", "uncoloured", "dead", "fetched")] == [0, 0, 0, 0]
    assert NAME in found["names"]
    assert found["firstPage"] < 990 or medium != "print"  # the height of A4 inside its margins


def test_a_thousand_scenarios_print_on_a_few_pages(tmp_path):
    contents = files()
    contents["result"]["scenarios"] *= 500
    chromium(write(tmp_path, contents), f"--print-to-pdf={tmp_path / 'report.pdf'}")
    pages = re.findall(rb"/Type\s*/Page\b", (tmp_path / "report.pdf").read_bytes())
    assert 6 <= len(pages) <= 16
