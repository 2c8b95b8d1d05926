"""The manual's site works offline, as a report does. It shares the browser of this folder."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_the_site_fetches_nothing_and_its_search_works_from_local_files(browser, tmp_path):
    from selenium.webdriver.support.wait import WebDriverWait

    pytest.importorskip("material", reason="pip install '.[docs]'")
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    remote = re.compile(r'<(?:script|img|link)\b[^>]*(?:src|href)="(?:https?:)?//')
    for page in tmp_path.rglob("*.html"):
        assert not remote.search(page.read_text(encoding="utf-8")), page.name

    browser.get((tmp_path / "tutorials" / "sphere.html").as_uri() + "?q=HPBW")
    result = ".md-search-result__link[href$='#half-power-beamwidth-hpbw']"
    assert WebDriverWait(browser, 60).until(lambda _: browser.find_elements("css selector", result))
