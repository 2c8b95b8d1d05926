"""An antenna's figures as rows for people to read."""

from fieldfold.arrays import spread_indices
from fieldfold.metrics.labels import BEAM, WAVE, Facts, Label, bound_remarks, missing, place, shown
from fieldfold.reports.wording import Rows

_MAX_LINES = 7
"""Of each of the two tables, so that they fit on a screen with the other facts."""


def figure_rows(facts: Facts, *, in_full: bool) -> Rows:
    """A list for one frequency, and two tables for several: a few of them, unless `in_full`."""
    if "rcs" in facts:
        return _cross_sections(facts["rcs"], in_full=in_full)
    if "figures" not in facts:
        return []
    if (figures := facts["figures"]) is None:
        # Only the wording hangs on this: a sentence that was printed above is not repeated.
        is_repeated = facts["no_figures"] == facts.get("defect")
        return [("no figures", "see above" if is_repeated else facts["no_figures"])]
    count = len(figures["index"])
    lines = spread_indices(count, count if in_full else _MAX_LINES).tolist()
    rows = _list(figures) if count == 1 else _tables(figures, lines)
    if len(lines) < facts["frequency_count"] and not in_full:
        which = f"{len(lines)} of {facts['frequency_count']:,} frequencies"
        rows.append(("shown", f"{which}; --figures all gives every one"))
    rows += [("not defined", reason) for reason in missing(figures)]
    return rows + [("remark", note) for note in figures["notes"] + bound_remarks(figures)]


def _cross_sections(rcs: Facts, *, in_full: bool) -> Rows:
    """A target's table, with a column for each polarisation."""
    entries = {name: entry for name, entry in rcs.items() if name != "frequency_hz"}
    if not entries:
        return []
    count = len(next(iter(entries.values()))["peak_dbsm"])
    rows = [("RCS in dBsm", "".join(f"{name + ' peak':>9}{'mean':>7}" for name in entries))]
    for line in spread_indices(count, count if in_full else _MAX_LINES).tolist():
        cells = (
            f"{'none' if entry[key][line] is None else format(entry[key][line], '.1f'):>{width}}"
            for entry in entries.values()
            for key, width in (("peak_dbsm", 9), ("mean_dbsm", 7))
        )
        rows.append(
            (place(rcs["frequency_hz"] and rcs["frequency_hz"][line], line), "".join(cells))
        )
    return rows


def _list(figures: Facts) -> Rows:
    rows = [("figures at", place(figures["frequency_hz"][0], figures["index"][0]))]
    for label in shown(BEAM + WAVE, figures):
        if (text := label.text(figures, 0)) is not None:
            unit = f"({figures['basis'][0]})" if label.key == "co_polar" else label.unit
            rows.append((label.name, f"{text} {unit}".rstrip()))
    return rows


def _tables(figures: Facts, lines: list[int]) -> Rows:
    places = [place(figures["frequency_hz"][line], figures["index"][line]) for line in lines]
    rows: Rows = []
    for labels in (BEAM, WAVE):
        columns = [_column(label, figures, lines) for label in shown(labels, figures)]
        if columns := [column for column in columns if column]:
            table = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
            rows += [("", ""), *zip(["", "", *places], table, strict=True)]
    return [*rows, ("", "")] if rows else []


def _column(label: Label, figures: Facts, lines: list[int]) -> list[str]:
    texts = [label.text(figures, line) for line in lines]
    if not any(texts):
        return []
    cells = [label.title, label.unit, *(text or "-" for text in texts)]
    return [cell.rjust(max(map(len, cells))) for cell in cells]
