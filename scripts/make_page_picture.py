"""Use the design page as the manual describes, and write its picture to docs/images again. It needs chromium."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from tests.page import Served, chromium, field, settle  # noqa: E402

if __name__ == "__main__":
    with Served() as served, chromium() as browser:
        page = browser.new_page(viewport={"width": 1440, "height": 950})
        page.goto(served.address)
        for key, text in (("band", "2.3 GHz, 2.6 GHz"), ("require.coupling_tolerance", "1 dB")):
            field(page, key).fill(text)
        settle(page)
        page.click("#pin")
        field(page, "substrate").fill("RO4003C")
        field(page, "substrate.ground_spacing").fill("3.048 mm")
        settle(page)
        page.locator("#plots figure").nth(1).hover(position={"x": 215, "y": 90})
        page.screenshot(path=ROOT / "docs" / "images" / "page.png")
