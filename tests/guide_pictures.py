"""Draw the guides' pictures again, each from its guide's own scenario: python -m tests.guide_pictures"""

import re
import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import twin
from tests.support import ROOT, samples

GUIDES = ROOT / "docs" / "guides"
SAVED_AS = re.compile(r"# (\w+\.toml)\n")  # the first line of a sample that is a whole file
PICTURES = {
    "export-to-twin": (twin.validate, "After the cut at 2024-12-27"),
    "replace-on-age": (twin.fit, "Part type: pump: Cost against replacement age"),
    "what-to-stock": (twin.provision, "Availability against investment"),
    "window-plan": (twin.stress, "Window load against capacity"),
}


def main():
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = Path(shutil.copytree(GUIDES, f"{scratch}/guides"))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for guide, (command, title) in PICTURES.items():
            (folder / "guide.toml").write_text(samples(f"docs/guides/{guide}.md", "toml")[0])
            figure = command(folder / "guide.toml", out=folder / guide, report=False).figures[title]
            page = browser.new_page(viewport={"width": 800, "height": 700})
            page.set_content(figure.to_html(config={"staticPlot": True}))
            page.locator(".plot-container").screenshot(path=GUIDES / f"{guide}.png")


if __name__ == "__main__":
    main()
