"""rdb-inspect report, in a real browser."""

import html
import json
import os
import random
import re
import shutil
import subprocess

import pytest

from harness import missing
from inspecting import AWKWARD_KEYS, SHOP, document, inspect, string_key, unescape, write_dump

CHROMIUM_OPTIONS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    *(["--no-sandbox"] if os.geteuid() == 0 else []),
]
WATCH_ERRORS = "<script>const errors = []; onerror = (message) => errors.push(message);</script>"
PROBE = """<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const texts = (selector) => all(selector).map((found) => found.textContent);
const choose = (selector, text) => all(selector).find((b) => b.textContent.startsWith(text)).click();
document.body.textContent = JSON.stringify({errors, seen: (() => { BODY })()});
</script></body>"""


def report(folder, *arguments):
    inspect("report", *arguments, "-o", folder / "report.html")
    return folder / "report.html"


def in_browser(page, body, *options):
    """Opens the page, runs the body of a function on it, and gives what that returns."""
    text = page.read_text().replace("<head>", "<head>" + WATCH_ERRORS, 1)
    probed = page.with_name("probed.html")
    probed.write_text(text.replace("</body>", PROBE.replace("BODY", body)))
    command = [shutil.which("chromium") or missing("chromium"), *CHROMIUM_OPTIONS, *options]
    command += [f"--user-data-dir={page.with_name('profile')}", "--dump-dom", probed.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    result = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert result["errors"] == []
    return result["seen"]


def test_the_page_shows_the_audit_sorts_its_table_and_zooms_its_map(tmp_path):
    body = """
        const seen = {figures: texts("#figures .value"), advice: texts("#advice li"),
                      bars: all("#timeline li").length, worst: texts("#big-keys td.name")};
        choose("#big-keys th button", "Memory");
        seen.largest = texts("#big-keys td.name");
        choose("#big-keys th button", "Memory");
        seen.smallest = texts("#big-keys td.name");
        choose(".tile", "cache:");
        seen.zoomed = texts(".tile span:first-child");
        choose("#trail button", "all keys");
        seen.back = texts(".tile span:first-child");
        return seen;"""
    seen = in_browser(report(tmp_path, SHOP), body, "--window-size=1280,900")
    assert seen["figures"][0] == f"{document(SHOP)['keys']:,}"
    assert any("lazyfree-lazy-expire" in item for item in seen["advice"]) and seen["bars"] > 5
    for shown, order in (("worst", "blocking"), ("largest", "size")):
        assert seen[shown] == [key["key"] for key in document("bigkeys", SHOP, "--sort", order)]
    assert seen["smallest"] == seen["largest"][::-1]
    assert seen["zoomed"] == ["product:*", "category:*", "search:*", "reviews:*"]
    assert "newsletter:opened" in seen["back"]


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_awkward_keys_stay_text_and_the_page_fits_a_phone(tmp_path, scheme):
    names = [*AWKWARD_KEYS, b"wide" * 60]
    shards = [tmp_path / "<b>one.rdb", tmp_path / "two.rdb"]
    for index, path in enumerate(shards):
        write_dump(path, map(string_key, names[index::2]))
    body = """
        document.documentElement.style.width = "360px";
        dispatchEvent(new Event("resize"));
        return {keys: texts("#big-keys td:first-child"), title: document.title,
                planted: all("img, b").length, width: document.body.scrollWidth,
                shards: texts("#shards td.name"), page: getComputedStyle(document.body).backgroundColor};"""
    colours = f"--blink-settings=preferredColorScheme={int(scheme == 'light')}"
    page = report(tmp_path, *shards, "--size-above", 0)
    seen = in_browser(page, body, "--window-size=500,800", colours)
    assert sorted(map(unescape, seen["keys"])) == sorted(names)
    assert sorted(seen["shards"]) == list(map(str, shards))
    assert (seen["title"], seen["planted"]) == ("2 sources: rdb-inspect report", 0)
    assert seen["width"] <= 360
    assert (int(re.search(r"\d+", seen["page"])[0]) > 128) == (scheme == "light")


def test_an_empty_dump_gives_a_working_page(tmp_path):
    page = report(tmp_path, write_dump(tmp_path / "empty.rdb", []))
    assert in_browser(page, 'return texts("#figures .value")[0];') == "0"


def test_the_page_stays_under_2_mb_and_refers_to_nothing_outside(tmp_path):
    rng = random.Random(1)
    labels = [bytes(rng.choices(b"<\x01\xff", k=64)) for _ in range(60)]
    names = [
        b"%b:%b:%d:%b" % (a, b, i, b"<" * 300) for a in labels for b in labels for i in range(5)
    ]
    page = report(
        tmp_path, write_dump(tmp_path / "d.rdb", map(string_key, names)), "--size-above", 0
    )
    assert 500_000 < page.stat().st_size < 2_000_000
    assert not re.search(r"https?:|src=|url\(|@import", page.read_text())


def test_the_page_is_as_private_as_its_source_and_needs_force_to_replace_a_file(tmp_path):
    (dump := write_dump(tmp_path / "d.rdb", [string_key("k")])).chmod(0o640)
    page = report(tmp_path, dump)
    assert page.stat().st_mode & 0o777 == 0o640
    before = page.read_bytes()
    assert "--force" in inspect("report", SHOP, "-o", page, status=2).err
    inspect("report", "-", "-o", page, "--force", input=SHOP.read_bytes()[:-1], status=3)
    assert page.read_bytes() == before
    inspect("report", SHOP, "-o", page, "--force")
    assert page.read_bytes() != before
