"""Makes the README's picture, docs/report.png, from a certified run.

    python benchmarks/picture.py RUN [PICTURE]

It needs chromium, chromedriver and selenium, as the report's browser tests do.
"""

import argparse
import io
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

import gridfront

ROOT = Path(__file__).resolve().parents[1]
WIDTH = 1280
MOST_BYTES = 300_000
# The verdict, the front and the feeder fit one picture once what repeats them is hidden.
_HIDDEN = "#summary .lead, #front > h2, #front > p, #front > .charts, #plan-text, .modebar, figcaption, #plan figure h3"
_TRIM = f"""
document.head.appendChild(document.createElement("style")).textContent = `{_HIDDEN} {{ display: none !important }}
  #plan figure + figure, #plan ~ * {{ display: none }} #verdict {{ margin: 0 }} .beside, .charts {{ margin-top: 0 }}`;
return Math.ceil(document.getElementById("plan").getBoundingClientRect().bottom) + 16;
"""


def screenshot(run: Path) -> Image.Image:
    sys.path.insert(0, str(ROOT / "tests"))
    from support.browser import chromium

    with TemporaryDirectory() as folder, chromium() as browser:
        browser.open(gridfront.report(run, folder), WIDTH, 1600)
        if (badge := browser.text("#verdict .badge")) != "Certified":
            sys.exit(f"The report of {run} says '{badge}'. Give a run of `solve --certify` or `exact`.")
        height = browser.run(_TRIM)
        return Image.open(io.BytesIO(browser.driver.get_screenshot_as_png())).crop((0, 0, WIDTH, height))


def main() -> None:
    parser = argparse.ArgumentParser(description="Make the README's picture of a report.")
    parser.add_argument("run", type=Path, help="a certified run folder of ieee33")
    parser.add_argument("picture", type=Path, nargs="?", default=ROOT / "docs" / "report.png")
    arguments = parser.parse_args()
    picture = screenshot(arguments.run).convert("RGB")
    picture.save(arguments.picture, optimize=True)
    if arguments.picture.stat().st_size > MOST_BYTES:
        picture.quantize(256, dither=Image.Dither.NONE).save(arguments.picture, optimize=True)
    print(f"Wrote {arguments.picture} ({arguments.picture.stat().st_size // 1000} kB).")


if __name__ == "__main__":
    main()
