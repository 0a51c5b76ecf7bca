"""The project's own course, through pdflatex and a browser."""

import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from support.programs import needed

import symq as sq

pytestmark = pytest.mark.course
CHAPTERS = Path(__file__).parents[2] / "derivations"

# Shows each page in a frame, and lists what the browser did not set as it should.
INSPECTOR = r"""
<pre id="found"></pre>
<script>
onload = () => {
  const faults = [];
  let formulas = 0;
  for (const frame of document.querySelectorAll("iframe")) {
    const all = (selector) => frame.contentDocument.querySelectorAll(selector);
    const fault = (kind, node) => faults.push(`${frame.name}: ${kind}: ${node.textContent}`);
    for (const math of all("math")) {
      formulas += 1;
      const box = math.getBoundingClientRect();
      if (!(math instanceof frame.contentWindow.MathMLElement && box.width && box.height))
        fault("not set", math);
      if (math.querySelector("merror") || /\\[a-z]|\dex\]/.test(math.textContent))
        fault("source shows", math);
    }
    for (const fraction of all("mfrac")) {
      const [above, below] = [...fraction.children].map((each) => each.getBoundingClientRect());
      if (above.top >= below.top) fault("not stacked", fraction);
    }
    for (const line of all(".display > div"))
      if (line.scrollWidth > line.clientWidth + 2) fault("too wide", line);
    for (const words of all("p, li, h1, h2, td, th, figcaption"))
      if (/\$.*\$|\\[a-z]{2}/.test(words.textContent)) fault("source shows", words);
    for (const image of all("img")) if (!image.naturalWidth) fault(image.src, image);
  }
  document.getElementById("found").textContent = JSON.stringify({formulas, faults});
};
</script>
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    out = tmp_path_factory.mktemp("course")
    return out, sq.build(CHAPTERS, out, pdf=bool(shutil.which("pdflatex")))


def test_every_result_of_the_course_holds(built):
    _, report = built
    assert report.counts["proved"] > 0
    assert [each for each in report.checks if each.status not in ("proved", "tested")] == []


def test_the_book_compiles_with_no_overfull_line(built):
    needed("pdflatex")
    out, report = built
    assert (out / "book.pdf").read_bytes().startswith(b"%PDF")
    assert report.overfull == ()


def test_a_browser_sets_every_formula_offline(built, tmp_path):
    browser = needed("chromium", "chromium-browser", "google-chrome")
    pages = sorted((built[0] / "html").glob("*.html"))
    frames = (f'<iframe name="{e.name}" src="{e.as_uri()}" width="1100"></iframe>' for e in pages)
    (tmp_path / "inspect.html").write_text("<!DOCTYPE html>" + "".join(frames) + INSPECTOR)
    options = [
        *("--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage", "--dump-dom"),
        *("--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"),
        *("--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"),
    ]
    command = [browser, *options, (tmp_path / "inspect.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, check=True, timeout=300).stdout
    found = json.loads(html.unescape(re.search(r'<pre id="found">(.*?)</pre>', shown)[1]))
    assert found["faults"] == []
    assert found["formulas"] == sum(e.read_text("utf-8").count("<math") for e in pages) > 0
