import copy
import datetime
import itertools
import re
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor

import docx
import matplotlib
import pytest
from lifelines.datasets import load_rossi
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import lifelines_nph as nph
from lifelines_nph.reporting import plots
from lifelines_nph.reporting.document import Document, Illustration, Text
from lifelines_nph.reporting.text_formats import render_markdown
from lifelines_nph.reporting.word_report import write_word


def new_axes():
    return FigureCanvasAgg(Figure((7, 4.4), layout="constrained")).figure.subplots()


@pytest.mark.parametrize(
    ("contrast", "lines"),
    [
        ("arm = 1 against arm = 0", ["Adjusted hazard ratio, arm = 1", "against arm = 0"]),
        (
            "New drug 10 mg against Placebo",
            ["Adjusted hazard ratio,", "New drug 10 mg against Placebo"],
        ),
    ],
)
def test_an_arms_name_stays_on_one_line(contrast, lines):
    assert plots.wrap(f"Adjusted hazard ratio, {contrast}", 35) == lines


def test_a_relation_stays_whole_in_a_name_that_is_too_long():
    assert plots.wrap("randomised to the treatment = 1", 28) == [
        "randomised to the",
        "treatment = 1",
    ]


@pytest.mark.parametrize(("count", "steps"), [(8, [1, 3]), (8, range(1, 8)), (60, [1, 2])])
def test_no_label_of_a_graph_hides_another(count, steps):
    names = [f"Survival in CPS ≥{10 + place}" for place in range(count)]
    hypotheses = {
        name: nph.Hypothesis(
            alpha=0.025 / count, passes_to={names[(at + n) % count]: 1 / len(steps) for n in steps}
        )
        for at, name in enumerate(names)
    }
    ax = nph.HypothesisGraph(hypotheses).plot(new_axes())
    ax.figure.draw_without_rendering()
    texts = [text for text in ax.texts if text.get_text()]
    assert set(names) <= {text.get_text().split("\n")[0] for text in texts}
    boxes = [(text.get_bbox_patch() or text).get_window_extent() for text in texts]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert ax.figure.get_figheight() == 4.4  # it is the user's


def test_a_deep_copy_of_a_figure_takes_new_limits():
    rossi = load_rossi()
    ax = nph.WeightedLogrankTest().fit(rossi, "week", "arrest", "fin").plot_survival(ax=new_axes())
    before = [text.get_text() for text in ax.texts]
    (copied,) = copy.deepcopy(ax.figure).axes
    copied.set(xticks=[25], xlim=(0, 30))
    copied.figure.draw_without_rendering()
    shown = [t.get_text() for t in copied.texts if t.get_visible() and t.get_text().isdigit()]
    assert shown == rossi.query("week >= 25").groupby("fin").size().astype(str).tolist()
    assert [text.get_text() for text in ax.texts] == before


def test_figures_in_threads_leave_matplotlibs_settings():
    def image(pause):
        return Illustration(lambda ax: time.sleep(pause) or ax.set_axis_off(), "", 1).image("svg")

    before = dict(matplotlib.rcParams.copy())
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(image, [0.02, 0.06, 0.1]))) == 1
    assert dict(matplotlib.rcParams.copy()) == before


def test_a_word_file_is_of_today_and_has_a_whole_zoom(tmp_path):
    write_word(Document("Title", []), 2, path := tmp_path / "report.docx")
    about, now = docx.Document(path).core_properties, datetime.datetime.now(datetime.UTC)
    for stamp in (about.created, about.modified):
        assert abs(stamp.replace(tzinfo=datetime.UTC) - now) < datetime.timedelta(minutes=5)
    with zipfile.ZipFile(path) as parts:
        assert re.search(rb'<w:zoom [^>]*w:percent="100"', parts.read("word/settings.xml"))


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("10. Arm", r"10\. Arm"),
        ("2024) Arm", r"2024\) Arm"),
        ("12.", r"12\."),
        ("     - Arm", r"\- Arm"),
        ("---", r"\---"),
        ("Arm #", r"Arm \#"),
        ("10.5 mg", "10.5 mg"),
        ("-0.3", "-0.3"),
    ],
)
def test_markdown_makes_nothing_of_a_users_text(text, written):
    assert render_markdown(Document("Title", [Text(text)]), 2) == f"**Title**\n\n{written}"
