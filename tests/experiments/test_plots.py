import io
import itertools
import xml.etree.ElementTree as ET

import matplotlib
import numpy as np
import pytest
import scipy.stats
from made_up_curves import POINTS, power_laws, rows_of

import lbmd_spiel as lb
from lbmd_spiel._experiments.plots import Curve, draw_errors, draw_log_log, figure_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SCORES = np.array(power_laws(-0.2, -0.25, -0.27))


def legend_of(figure):
    (legend,) = figure.legends
    return legend.get_title().get_text(), [text.get_text() for text in legend.get_texts()]


def test_a_line_is_the_geometric_mean_and_its_band_students_interval():
    figure = lb.Comparison(rows_of(SCORES)).plot()
    (panel,) = figure.axes
    line, guide = panel.lines
    assert line.get_ydata() == pytest.approx(scipy.stats.gmean(SCORES))
    corners = panel.collections[0].get_paths()[0].vertices
    band = np.log(np.unique(corners[corners[:, 0] == POINTS[-1], 1]))
    expected = scipy.stats.ttest_1samp(np.log(SCORES[:, -1]), 0).confidence_interval()
    assert band == pytest.approx(expected, abs=0.03)
    assert np.polyfit(*np.log(guide.get_data()), 1)[0] == pytest.approx(-0.25)
    assert "3 seeds. Bands are pointwise 95% confidence intervals" in legend_of(figure)[0]


@pytest.mark.parametrize(
    ("scores", "bands"), [(SCORES[:1], True), (SCORES[[0, 0]], True), (SCORES, False)]
)
def test_no_interval_is_drawn_or_claimed_without_one(scores, bands):
    figure = lb.Comparison(rows_of(scores)).plot(bands=bands)
    assert not figure.axes[0].collections and "interval" not in legend_of(figure)[0]


def test_the_interval_of_a_single_point_has_a_width():
    (bar,) = lb.Comparison(rows_of(SCORES[:, :1], POINTS[:1])).plot().axes[0].collections
    assert bar.get_linewidth()[0] > 1


def test_panels_follow_the_choice_and_a_method_keeps_its_look():
    rows = rows_of(SCORES[:1], game="a", algorithm="cfr", feedback="full", processor_seconds=1.0)
    for game, eta in itertools.product("abc", "12"):
        rows += rows_of(SCORES, game=game, variant=f"eta={eta}", processor_seconds=2.0)
    comparison = lb.Comparison(rows)
    whole = comparison.plot()
    assert [panel.get_title() for panel in whole.axes] == ["a", "b", "c"]
    assert "no count of trajectories: cfr." in legend_of(whole)[0]
    part = comparison.plot(x="processor_seconds", games=["c", "a"], algorithms="method eta=2")
    assert [panel.get_title() for panel in part.axes] == ["c", "a"]
    (line,) = part.axes[0].lines
    assert set(line.get_xdata()) == {2} and part.axes[0].get_xlabel().startswith("processor")
    assert line.get_marker() == whole.axes[0].lines[1].get_marker()
    assert len(comparison.plot(algorithms=["method"], guide=False).axes[0].lines) == 2
    assert comparison.plot(algorithms=["cfr"]).axes[0].get_xlabel() == "iterations"


def test_twelve_methods_differ_without_colour_and_their_legend_fits():
    rows = [row for k in range(12) for row in rows_of(SCORES[:1], algorithm=f"a long name {k}" * 3)]
    figure = lb.Comparison(rows).plot(guide=False)
    assert len({line.get_marker() for line in figure.axes[0].lines}) == 12
    assert figure.legends[0].get_window_extent().width < figure.bbox.width


def test_users_text_stays_text_in_an_svg(tmp_path):
    name = r"_$\x$ 5% <b>&"
    lb.Comparison(rows_of(SCORES, game=name, algorithm=name)).plot(tmp_path / "a.SVG")
    texts = {each.text for each in ET.parse(tmp_path / "a.SVG").findall(".//{*}text")}
    assert texts >= {name, f"{name} (last iterate)", "trajectories"}


def test_a_pdf_has_truetype_fonts_and_the_users_settings_stay():
    with matplotlib.rc_context({"text.usetex": True, "pdf.fonttype": 3, "font.family": "serif"}):
        before = dict(dict.items(matplotlib.rcParams))  # Asking for the backend would choose one.
        figure = lb.Comparison(rows_of(SCORES)).plot()
        figure.savefig(pdf := io.BytesIO(), format="pdf")
        assert dict(dict.items(matplotlib.rcParams)) == before
    assert b"/FontFile2" in pdf.getvalue() and b"/Type3" not in pdf.getvalue()
    assert b"DejaVuSerif" in pdf.getvalue()
    assert figure.canvas.manager is None  # So pyplot does not hold it.


def test_a_method_that_solves_the_game_is_named_and_flattens_no_other():
    solved = rows_of([[0, 0, 1e-17, 0, 0]], algorithm="exact")
    (panel,) = lb.Comparison(rows_of(SCORES) + solved).plot().axes
    assert panel.get_ylim()[0] > 0.01 and "axis:\nexact" in panel.texts[0].get_text()
    (panel,) = lb.Comparison(solved).plot().axes
    assert panel.get_yscale() == "linear" and not panel.lines[0].get_ydata().any()


@pytest.mark.parametrize("limits", [(0.91, 0.93), (0.11, 0.49), (0.03, 0.9), (1e-12, 10)])
def test_an_axis_of_any_span_has_a_few_distinct_labels(limits):
    (panel,) = lb.Comparison(rows_of(SCORES[:1])).plot().axes
    low, high = panel.set_ylim(limits)
    shown = [t.get_text() for t in panel.get_yticklabels() if low <= t.get_position()[1] <= high]
    assert 2 <= len(set(shown)) == len(shown) <= 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": "figure"}, "End it in .pdf, .svg or .png"),
        ({"path": "nowhere/a.pdf"}, "no folder nowhere"),
        ({"x": "time"}, "x must be one of trajectories"),
        ({"x": "iterations"}, "choose from: trajectories, seconds"),
        ({"games": ["chess"]}, "games must be one of game; not 'chess'"),
        ({"algorithms": []}, "algorithms must be one of method"),
    ],
)
def test_bad_choices_are_refused(options, message):
    with pytest.raises(lb.InputError, match=message):
        lb.Comparison(rows_of(SCORES)).plot(**options)


@pytest.mark.parametrize("episodes", [1000, 1_000_000])
def test_a_single_point_and_its_error_lie_inside_the_axes(episodes):
    curve = Curve("bound", np.array([episodes]), np.array([812.3]))
    with figure_of(None, ["One point"], 1) as (panel,):
        draw_log_log(panel, [curve], "trajectories", "NashConv", guide=False)
        draw_errors(panel, curve, np.array([50.0]))
    (low, high), (bottom, top) = panel.get_xlim(), panel.get_ylim()
    assert 2 * low < episodes < high / 2 and bottom < 762.3 and top > 862.3
