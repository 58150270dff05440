"""Headless Chromium, kept off the network. The tools use this too, where there is no pytest."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
import unittest


def chromium(page, *options):
    """Open a local page; returns what the browser prints."""
    offline = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    command = [
        "chromium",
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        *offline,
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")  # As root it does not start otherwise.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as data:
        command += [f"--user-data-dir={data}", "--hide-scrollbars", *options, page.as_uri()]
        return subprocess.run(
            command, capture_output=True, text=True, timeout=120, check=True
        ).stdout


def reported(page, script, folder, *options):
    """What `script`, run at the end of the HTML text `page`, leaves as JSON in the title."""
    if shutil.which("chromium") is None:
        raise unittest.SkipTest("chromium is not installed")
    (folder / "page.html").write_text(page.replace("</body>", f"{script}</body>"), encoding="utf-8")
    dom = chromium(folder / "page.html", "--dump-dom", *options)
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", dom).group(1)))


def overflow(page, folder, width):
    """By how many pixels the page, all unfolded, is wider than a window of `width`."""
    script = f"""<script>
    for (const part of document.querySelectorAll("details")) part.open = true;
    document.title = document.documentElement.scrollWidth - {width};
    </script>"""
    return reported(page, script, folder, f"--window-size={width},900")
