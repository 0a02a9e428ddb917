"""Draw docs/first-design.png from three pages of that example's protocol. It needs Poppler."""

import subprocess
import tempfile
from pathlib import Path

from PIL import Image, ImageOps

import seqdsl

ROOT = Path(__file__).parent.parent

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        pdf = seqdsl.load(ROOT / "examples/first-design.seq").render(Path(folder, "page.pdf"))
        subprocess.run(["pdftoppm", "-r", "80", "-png", pdf, pdf.with_suffix("")], check=True)
        pages = [Image.open(Path(folder, f"page-{n}.png")).convert("RGB") for n in (1, 2, 3)]
    # The boundaries are at the foot of the third page.
    parts = [page.crop((50, y, 645, y + 560)) for page, y in zip(pages, (30, 30, 255), strict=True)]
    tops = [ImageOps.expand(part, 1, "#bbb") for part in parts]
    width, height = tops[0].size
    picture = Image.new("RGB", (3 * width + 24, height), "white")
    for index, top in enumerate(tops):
        picture.paste(top, (index * (width + 12), 0))
    picture.quantize(96).save(ROOT / "docs/first-design.png", optimize=True)
