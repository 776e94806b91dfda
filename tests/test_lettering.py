"""Users' labels in pictures."""

import io
import warnings

import pytest
from matplotlib.figure import Figure

import driftgrid as dg
from driftgrid import plot
from driftgrid.cli import boundary

HEADER = "id,side,notional,strike,start,maturity\n"
FLAT = "--curve 4% --vol 15%"
IN_NO_FONT = "\U00030edd"


@pytest.mark.parametrize(("count", "stem"), [(20, "T"), (24, "T"), (24, "a long name " * 6), (7, "W" * 500)])
def test_every_id_is_visible_and_the_plot_keeps_its_size(command, saved, monkeypatch, count, stem):
    figures = []
    monkeypatch.setattr(boundary, "write_picture", lambda path, figure: figures.append(figure))
    trades = saved(HEADER + "".join(f"{stem}{i},payer,1,{300 + 5 * i}bp,1,3\n" for i in range(count)))
    assert command(f"boundary {FLAT}", trades).status == 0
    (figure,) = figures
    figure.draw_without_rendering()
    (ax,), legend = figure.axes, figure.axes[0].get_legend()
    assert len(legend.get_texts()) == count
    assert all(figure.bbox.contains(*corner) for corner in legend.get_window_extent().corners())
    assert ax.bbox.width > 5.5 * figure.dpi
    assert ax.bbox.height > 3.5 * figure.dpi


@pytest.mark.parametrize("factors", [1, 2])
def test_an_id_that_no_font_has_brings_one_plain_warning(command, saved, factors):
    trades = saved(f"{HEADER}a{IN_NO_FONT * 2},payer,1,4%,1,3\n")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        run = command(f"boundary {FLAT} --factors {factors}", trades)
    assert run.status == 0
    assert run.err.count(f"Warning: No installed font can draw all of 'a{IN_NO_FONT * 2}'") == 1


@pytest.mark.filterwarnings("error:Glyph")
def test_a_ladder_borrows_a_font_or_spells_the_character():
    figure = Figure()
    with pytest.warns(dg.DriftgridWarning, match="No installed font") as said:
        ax = plot.draw_ladder(figure.add_subplot(), "deltas", {"の": 1.0, IN_NO_FONT: 2.0})  # STIX has the first
    figure.savefig(io.BytesIO())
    assert len(said) == 1
    assert [label.get_text() for label in ax.get_xticklabels()] == ["の", "<U+30EDD>"]
