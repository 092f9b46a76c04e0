"""The files of a comparison and of a sweep: a table, charts and a report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from app.output import files
from app.output.present.entries import (
    DETAILS,
    FIGURES,
    HEADINGS,
    RELATIVE_HEADINGS,
    Entry,
    relative_to_baseline,
)
from app.output.tables import write_table

COMPARISON, SWEEP = "comparison.csv", "sweep.csv"


def write_comparison_table(directory: Path, entries: Sequence[Entry]) -> None:
    """One row for each case and strategy."""
    rows = [one.row(directory) | {"case": one.group, "strategy": one.label} for one in entries]
    write_table(directory / COMPARISON, ("case", "strategy", *FIGURES, *DETAILS), rows)


def write_sweep_table(directory: Path, entries: Sequence[Entry], key: str) -> None:
    """One row for each value."""
    rows = [one.row(directory) | {key: _as_number(one.label)} for one in entries]
    write_table(directory / SWEEP, (key, *FIGURES, *DETAILS), rows)


def _as_number(text: str) -> float | str:
    try:
        return int(text) if text.lstrip("-").isdecimal() else float(text)
    except ValueError:
        return text


def write_comparison_report(directory: Path, entries: Sequence[Entry]) -> None:
    """The charts of each case, those over all cases, and the page that holds them."""
    from app.output.present.charts import studies as charts

    groups, overall = [], []
    for name in dict.fromkeys(one.group for one in entries):
        own = [one for one in entries if one.group == name]
        finished, drawn = [one for one in own if one.summary], []
        for draw in (charts.layouts, charts.histories, charts.bars) if finished else ():
            drawn.append(directory / f"{own[0].directory.parent.name}-{draw.__name__}.png")
            draw(drawn[-1], finished)
        groups.append({"name": name, "entries": own, "charts": drawn})
    ratios = relative_to_baseline(entries)
    if ratios and len(groups) > 1:
        overall.append(directory / "relative.png")
        charts.relative(overall[0], ratios)
    relative = {"headings": RELATIVE_HEADINGS, "rows": ratios, "charts": overall}
    _write_page(
        directory,
        entries,
        title="Comparison of strategies",
        label="strategy",
        groups=groups,
        relative=relative,
    )


def write_sweep_report(directory: Path, entries: Sequence[Entry], key: str) -> None:
    """The trade-off, the designs, and the page that holds them."""
    from app.output.present.charts import studies as charts

    finished, drawn = [one for one in entries if one.summary], []
    if finished:
        drawn = [directory / "sweep.png", directory / "layouts.png"]
        charts.trade_off(drawn[0], finished, key)
        charts.layouts(drawn[1], finished)
    groups = [{"name": entries[0].group, "entries": entries, "charts": drawn}]
    _write_page(directory, entries, title=f"Sweep of {key}", label=key, groups=groups)


def _write_page(directory: Path, entries: Sequence[Entry], **values: Any) -> None:
    from app.output.present.report.page import embedded_png, write_page

    values |= {"total": len(entries), "met": sum(one.met for one in entries)}
    write_page(
        directory / files.REPORT, "study.html", headings=HEADINGS, embedded=embedded_png, **values
    )
