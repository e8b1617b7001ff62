"""Hits as one HTML page that needs no other file."""

import base64
import hashlib
from collections import Counter
from collections.abc import Mapping
from html import escape
from pathlib import Path
from string import Template

import numpy as np

from phonespot.cli.messages import printable
from phonespot.cli.reports.clips import Clip, NoAudio
from phonespot.cli.reports.text import clock
from phonespot.records.results import Hit

MAX_AUDIO_SECONDS = 1800  # 38 MB of page
_PAGE_FULL = NoAudio("the page is full; use --limit, or --clips")
_BARS = 120
_HEIGHT = 40


def audible(hits: list[Hit], context: float) -> set[int]:
    """The numbers of the hits whose audio fits: every query's best, then its second, and so on."""
    seen, ranked = Counter[str](), []
    for number, hit in enumerate(hits):
        seen[hit.query] += 1
        ranked.append((seen[hit.query], number))
    chosen, seconds = set(), 0.0
    for _, number in sorted(ranked):
        length = hits[number].end - hits[number].start + 2 * context
        if seconds + length <= MAX_AUDIO_SECONDS:
            chosen.add(number)
            seconds += length
    return chosen


def results_page(
    queries: list[str], hits: list[Hit], clips: Mapping[int, Clip | NoAudio], notes: list[str]
) -> str:
    rows: dict[str, list[str]] = {query: [] for query in queries}
    for number, hit in enumerate(hits):
        rows[hit.query].append(_row(hit, clips.get(number, _PAGE_FULL)))
    style, script = _asset("page.css"), _asset("page.js")
    return Template(_asset("page.html")).substitute(
        style=style,
        script=script,
        style_hash=_hash(style),
        script_hash=_hash(script),
        notes="".join(f'<p class="note">{_text(note)}</p>\n' for note in notes),
        sections="".join(_section(query, items) for query, items in rows.items()),
    )


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def _hash(source: str) -> str:
    return base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()


def _text(text: str) -> str:
    return escape(printable(text))


def _section(query: str, rows: list[str]) -> str:
    count = {0: "no hits", 1: "1 hit"}.get(len(rows), f"{len(rows)} hits")
    heading = f"<h2><bdi>{_text(query)}</bdi> <small>{count}</small></h2>"
    return f"<section>{heading}\n<ol>\n{''.join(rows)}</ol></section>\n"


def _row(hit: Hit, clip: Clip | NoAudio) -> str:
    decision = "yes" if hit.decision else "no"
    place = [f"{clock(hit.start)}–{clock(hit.end)}"]
    place += [hit.speaker] if hit.speaker else [f"channel {hit.channel}"] * bool(hit.channel)
    place += filter(None, [hit.time, hit.lang, hit.origin])
    return (
        f'<li class="{decision}">{_player(hit, clip)}'
        f'<p class="score"><b>{hit.score:.2f}</b> {decision}</p>'
        f'<div class="about"><p class="heard">/{_text(hit.heard)}/</p>'
        f'<p><bdi class="stream">{_text(hit.stream)}</bdi> · {_text(" · ".join(place))}</p></div>'
        "</li>\n"
    )


def _player(hit: Hit, clip: Clip | NoAudio) -> str:
    if isinstance(clip, NoAudio):
        return f'<p class="silent">No audio: {_text(clip.cause)}</p>'
    audio = f"data:audio/wav;base64,{base64.b64encode(clip.wav()).decode()}"
    button = f'<button aria-label="Play" aria-pressed="false" data-audio="{audio}"></button>'
    return button + _waveform(hit, clip)


def _waveform(hit: Hit, clip: Clip) -> str:
    levels = np.abs(clip.samples.astype(float))
    peaks = np.array([bar.max(initial=0) for bar in np.array_split(levels, _BARS)])
    heights = np.maximum(1, peaks / max(1, peaks.max()) * _HEIGHT)
    bars = "".join(f"M{x}.5 {(_HEIGHT - h) / 2:.1f}v{h:.1f}" for x, h in enumerate(heights))
    scale = _BARS / (clip.seconds or 1)
    left, width = (hit.start - clip.start) * scale, (hit.end - hit.start) * scale
    return (
        f'<svg viewBox="0 0 {_BARS} {_HEIGHT}" preserveAspectRatio="none" role="img" '
        'aria-label="Waveform, with the hit shaded">'
        f'<rect class="hit" x="{left:.1f}" width="{width:.1f}" height="{_HEIGHT}"/>'
        f'<path d="{bars}"/><rect class="cursor" width="0.8" height="{_HEIGHT}"/></svg>'
    )
