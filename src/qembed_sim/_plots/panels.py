"""Which lines share a panel, and the words and the style that tell them apart there."""

from dataclasses import dataclass

from qembed_sim._fits.labels import Traits, labels_for, telling_keys
from qembed_sim._fits.options import METRICS, FitOptions
from qembed_sim._fits.report import ThresholdFit
from qembed_sim._plots.lines import Line, in_order
from qembed_sim._plots.styles import Style, choose_styles
from qembed_sim._results.discards import share_range
from qembed_sim._results.values import as_key, grouped, is_number, spelled
from qembed_sim._support.errors import require_choice

_MOST_LINES = 10  # in one panel, unless they differ in one number only


@dataclass(frozen=True, eq=False)
class Entry:
    line: Line
    label: str
    style: Style


@dataclass(frozen=True, eq=False)
class Panel:
    metric: str
    label: str  # what its lines share, and other panels do not
    entries: list[Entry]
    fits: list[ThresholdFit]  # those whose curves are all here; none unless p is on the x axis


def arrange(lines: list[Line], options: FitOptions, x: str, by: str | None) -> list[Panel]:
    """`by` names the keys whose values get a panel each, or is "none"."""
    lines = _sorted(lines, telling_keys([line.traits for line in lines]), options)
    of_metrics = sorted(grouped(lines, lambda line: line.metric), key=_metric_index)
    if by is not None:
        columns = [_by_keys(each, by) for each in of_metrics]
    elif x == options.p_key:
        columns = [_by_fit(each, options) for each in of_metrics]
    else:
        columns = [_uncrowded(each, options) for each in of_metrics]
    # The metrics of one series stand side by side.
    rows = range(max(map(len, columns)))
    groups = [column[row] for row in rows for column in columns if row < len(column)]

    names = _panel_names(groups, shared_traits(lines))
    keys = [telling_keys([line.traits for line in group]) for group in groups]
    groups = [_sorted(group, own, options) for group, own in zip(groups, keys, strict=True)]
    labels = [_labels(group, own, options) for group, own in zip(groups, keys, strict=True)]
    traits = [[line.traits for line in group] for group in groups]
    # A lone curve is named by its size, and takes the colour that this size has elsewhere.
    coloured = keys if any(keys) else [[options.size_key]]
    styles = choose_styles(traits, coloured, compared=(options.size_key, options.p_key, "decoder"))
    return [
        Panel(
            group[0].metric,
            names[at],
            list(map(Entry, group, labels[at], styles[at])),
            _whole_fits(group) if x == options.p_key else [],
        )
        for at, group in enumerate(groups)
    ]


def shared_traits(lines: list[Line]) -> Traits:
    return {
        key: value
        for key, value in lines[0].traits.items()
        if all(key in line.traits and line.traits[key] == value for line in lines)
    }


def _panel_names(groups: list[list[Line]], everywhere: Traits) -> list[str]:
    distinct = [
        {key: value for key, value in shared_traits(group).items() if key not in everywhere}
        for group in groups
    ]
    keys = telling_keys(distinct)
    names = labels_for(distinct, keys)
    for at, group in enumerate(groups):
        # A panel whose lines differ in a key is not "without" that key.
        is_unshared = not distinct[at].keys() & keys
        if is_unshared and any(line.traits.keys() & keys for line in group):
            names[at] = ""
    return names


def _metric_index(lines: list[Line]) -> int:
    return METRICS.index(lines[0].metric)


def _by_keys(lines: list[Line], by: str) -> list[list[Line]]:
    keys = [] if by == "none" else [key.strip() for key in str(by).split(",")]
    known = sorted({key for line in lines for key in line.traits})
    keys = ["rounds_rule" if key == "rounds" and key not in known else key for key in keys]
    keys = [spelled(key, known) for key in keys]
    for key in keys:
        require_choice("key for panels", key, ["none", *known])
    lines = sorted(lines, key=lambda line: [in_order(line.traits.get(key)) for key in keys])
    return grouped(lines, lambda line: tuple(as_key(line.traits.get(key)) for key in keys))


def _by_fit(lines: list[Line], options: FitOptions) -> list[list[Line]]:
    """A threshold gets a panel of its own. Other curves are there to be compared, if they fit."""
    groups = grouped(lines, lambda line: id(line.fit))
    alone = [group for group in groups if group[0].fit.threshold or group[0].fit.warning]
    if len(lines) - sum(map(len, alone)) > _MOST_LINES:
        alone = [group for group in groups if len(group) > 1]
    placed = {line for group in alone for line in group}
    rest = [line for group in groups for line in group if line not in placed]
    return alone + _uncrowded(rest, options) if rest else alone


def _uncrowded(lines: list[Line], options: FitOptions) -> list[list[Line]]:
    """Divide by the key with the fewest values until each part is readable."""
    if len(lines) <= _MOST_LINES:
        return [lines]
    keys = telling_keys([line.traits for line in lines])
    if len(keys) == 1 and all(is_number(line.traits.get(keys[0])) for line in lines):
        return [lines]
    compared = ("decoder", options.size_key, options.p_key)
    splits = [_split(lines, key) for key in sorted(keys, key=lambda key: key in compared)]
    parts = min(splits, key=len, default=[lines])
    if not 1 < len(parts) <= len(lines) / 2:
        return [lines[at : at + _MOST_LINES] for at in range(0, len(lines), _MOST_LINES)]
    return [each for part in parts for each in _uncrowded(part, options)]


def _split(lines: list[Line], key: str) -> list[list[Line]]:
    lines = sorted(lines, key=lambda line: in_order(line.traits.get(key)))
    return grouped(lines, lambda line: as_key(line.traits.get(key)))


def _sorted(lines: list[Line], keys: list[str], options: FitOptions) -> list[Line]:
    keys = sorted(keys, key=lambda key: key in (options.size_key, options.p_key))
    return sorted(lines, key=lambda line: [in_order(line.traits.get(key)) for key in keys])


def _labels(lines: list[Line], keys: list[str], options: FitOptions) -> list[str]:
    size = options.size_key
    if not keys:
        keys = [size if size in lines[0].traits else "decoder"]
    keys = sorted(keys, key=lambda key: key == size)
    labels = []
    for line, label in zip(lines, labels_for([line.traits for line in lines], keys), strict=True):
        if size == "d" == keys[-1] and line.marks[0].row.task.fields.get("d_source") == "search":
            label = "d ≤ ".join(label.rsplit("d = ", 1))
        if lost := line.circuit_distance:
            label += f" (circuit distance ≤ {lost})"
        if shares := line.discarded:
            label += f" ({share_range(shares)} discarded)"
        elif line.is_post_selected:
            label += " (post-selected)"
        labels.append(label)
    return labels


def _whole_fits(lines: list[Line]) -> list[ThresholdFit]:
    groups = grouped(lines, lambda line: id(line.fit))
    return [group[0].fit for group in groups if len(group) >= len(group[0].fit.sizes)]
