"""The main figures as bars, in SVG."""

from typing import Any
from xml.sax.saxutils import escape

from benchmark import report, setups

_PANELS = {"write_iops": "more", "depth1_ms": "less", "read_iops": "more", "trace_iops": "more"}
_COLOURS = {"tandem": "#1f6fb2", "bluestore": "#c96a1b", "memstore": "#8a8a8a"}
_WIDTH = 720
_LABEL_WIDTH = 210
_LONGEST_BAR = 440
_LINE = 22


def svg(summary: dict[str, Any]) -> str:
    parts = []

    def text(x: float, y: float, words: str, attributes: str = "") -> None:
        parts.append(f'<text x="{x:.0f}" y="{y}"{attributes}>{escape(words)}</text>')

    y = 4
    for figure, better in _PANELS.items():
        usual = (setup.name for setup in setups.USUAL_SETUPS)
        found = {name: summary["setups"].get(name, {}) for name in usual}
        bars = {name: one[figure]["median"] for name, one in found.items() if figure in one}
        if not bars:
            continue
        y += _LINE
        text(10, y, f"{report.TITLES[figure]} ({better} is better)", ' font-weight="bold"')
        for name, value in bars.items():
            y += _LINE
            length = _LONGEST_BAR * value / max(bars.values())
            text(_LABEL_WIDTH - 8, y, report.SETUP_TITLES[name], ' text-anchor="end"')
            parts.append(
                f'<rect x="{_LABEL_WIDTH}" y="{y - 13}" width="{length:.0f}" height="16" '
                f'fill="{_COLOURS[name.partition("-")[0]]}"/>'
            )
            text(_LABEL_WIDTH + length + 6, y, report.number(value))
        y += _LINE // 2
    y += _LINE
    text(10, y, summary["method"]["devices"], ' fill="#555"')
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{y + 12}" '
        'font-family="sans-serif" font-size="13">',
        '<rect width="100%" height="100%" fill="white"/>',
        *parts,
        "</svg>\n",
    ])
