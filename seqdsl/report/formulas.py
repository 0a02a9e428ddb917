"""Display formulas as SVG. WeasyPrint flattens MathML into wrong text, so it is not used."""

import base64
import hashlib
import re
from dataclasses import dataclass
from functools import cache
from importlib import metadata

from seqdsl import cache as disk

_SIZE = 24


@dataclass(frozen=True)
class Typeset:
    address: str
    width_em: float


@cache
def typeset(tex: str) -> Typeset:
    svg = _svg(tex)
    width = re.search(r'width="([\d.]+)', svg)
    assert width
    address = "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
    return Typeset(address, round(float(width[1]) / _SIZE, 2))


def _svg(tex: str) -> str:
    """One without a design's figures in it is the same in every protocol, and is kept on disk."""
    is_general = not re.search(r"\d[.\d]", tex)
    name, version = (
        "formula-" + hashlib.sha256(tex.encode()).hexdigest(),
        metadata.version("ziamath"),
    )
    if is_general and (kept := disk.read(name, version)):
        return kept.decode()
    import ziamath

    ziamath.config.svg2 = False
    svg = str(ziamath.Latex(tex, size=_SIZE).svg())
    if is_general:
        disk.write(name, version, svg.encode())
    return svg
