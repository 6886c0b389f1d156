"""Puts a plot's legend and notes where they cover nothing. Distances are in pixels."""

import itertools
import textwrap
from typing import Any

import numpy as np

_CLEARANCE = 5  # from a curve's middle: a marker's radius, and a little
_PLACES = (1, 0, 0.75, 0.25, 0.5, 0.875, 0.125, 0.625, 0.375)  # up the axes, the best first
_WIDEST_LABEL = 60  # characters that fit across the figure
_NOTE_DIRECTIONS = ((0, 1), (-1, 1), (0, -1), (1, -1), (-1, 0), (1, 0), (1, 1), (-1, -1))


def ink(axes: Any) -> np.ndarray:
    """(points, 2) along all that is drawn from data."""
    strokes = [part for bars in axes.collections for part in bars.get_segments()]
    points = [np.empty((0, 2))]
    for line in axes.lines:
        points.append(axes.transData.transform(line.get_xydata()))
        strokes += [] if line.get_linestyle() == "None" else [line.get_xydata()]
    for stroke in strokes:
        corners = axes.transData.transform(stroke)
        points.append(np.linspace(corners[:-1], corners[1:], 40).reshape(-1, 2))
    return np.concatenate(points)


def _is_free(axes: Any, artist: Any, drawn: np.ndarray, others: list[Any]) -> bool:
    box = artist.get_window_extent()
    return bool(
        axes.bbox.count_contains(box.corners()) == 4
        and not box.padded(_CLEARANCE).count_contains(drawn)
        and not any(box.overlaps(other.get_window_extent()) for other in others)
    )


def _place_notes(axes: Any, drawn: np.ndarray) -> None:
    """Each annotation goes beside its point, on the first side that is free."""
    placed: list[Any] = []
    for note in list(axes.texts):
        for distance, (right, up) in itertools.product((5, 8, 12), _NOTE_DIRECTIONS):
            note.set_anncoords("offset points")
            note.set(
                position=(right * distance, up * distance),
                ha=("center", "left", "right")[right],
                va=("center", "bottom", "top")[up],
            )
            if _is_free(axes, note, drawn, placed):
                placed.append(note)
                break
        else:
            note.remove()


def _legend_below(figure: Any, handles: list[Any], labels: list[str]) -> None:
    """In as many columns as fit. The saved picture grows to hold it."""
    for columns in range(min(len(labels), 4), 0, -1):
        legend = figure.legend(
            handles, labels, loc="upper center", bbox_to_anchor=(0.5, 0), ncol=columns
        )
        if columns == 1 or legend.get_window_extent().width < 0.98 * figure.bbox.width:
            return
        legend.remove()


def arrange(axes: Any) -> None:
    """Place the notes, and a legend if anything has a label: inside the axes if there is room."""
    figure = axes.figure
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # the axes must stay where they have been measured
    drawn = ink(axes)
    _place_notes(axes, drawn)
    handles, labels = axes.get_legend_handles_labels()
    # Only at spaces, since a break elsewhere could part an escape or a formula.
    wrapper = textwrap.TextWrapper(_WIDEST_LABEL, break_long_words=False, break_on_hyphens=False)
    labels = list(map(wrapper.fill, labels))
    if not labels:
        return
    legend = axes.legend(handles, labels, loc="lower left", borderaxespad=0)
    room = 0.97 - legend.get_window_extent().size / axes.bbox.size
    for up, right in itertools.product(_PLACES, (1, 0, 0.5)):
        legend.set_bbox_to_anchor(tuple(0.015 + room * (right, up)))
        if _is_free(axes, legend, drawn, list(axes.texts)):
            return
    legend.remove()
    _legend_below(figure, handles, labels)
