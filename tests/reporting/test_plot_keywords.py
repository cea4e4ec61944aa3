"""Plots take lifelines' keywords, with lifelines' meanings, or refuse them."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.datasets import load_rossi, load_stanford_heart_transplants
from matplotlib.colors import same_color

import lifelines_nph as nph

ROSSI = load_rossi()
DATA = (ROSSI, "week", "arrest", "fin")


@pytest.fixture(scope="module")
def test():
    return nph.ZmaxTest().fit(*DATA)


@pytest.fixture(scope="module")
def cox():
    return nph.WeightedCoxHR("logrank").fit(*DATA, covariates=["age", "prio"])


def texts(ax):
    return [text.get_text() for text in ax.texts]


def legend(ax):
    return [text.get_text().strip() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("span", [{"loc": slice(10, 30)}, {"iloc": slice(2, 9)}], ids=str)
def test_a_span_keeps_the_points_that_lifelines_keeps(test, span):
    control = ROSSI[ROSSI["fin"] == 0]
    fitter = KaplanMeierFitter().fit(control["week"], control["arrest"])
    theirs = fitter.plot_survival_function(**span)
    ours = test.plot_survival(**span)
    np.testing.assert_allclose(ours.lines[0].get_xydata(), theirs.lines[0].get_xydata())


def test_the_figure_and_its_axes_are_as_asked(test):
    asked = {"xlabel": "Weeks", "ylabel": "Free", "xlim": (1, 40), "ylim": (0.5, 1)}
    ax = test.plot_survival(figsize=(5, 3), title="Mine", logx=True, legend=False, **asked)
    assert ax.figure.get_size_inches().tolist() == [5, 3]
    assert {name: getattr(ax, f"get_{name}")() for name in asked} == asked
    assert (ax.get_title("left"), ax.get_xscale(), ax.get_legend()) == ("Mine", "log", None)


@pytest.mark.parametrize(
    ("style", "colours"),
    [({"c": "red"}, "rr"), ({"color": ["k", "r"]}, "kr"), ({"color": {1: "k", 0: "r"}}, "rk")],
)
def test_a_style_is_for_all_arms_or_for_each(test, style, colours):
    ax = test.plot_survival(show_censors=False, lw=3, label="All", **style)
    assert same_color([line.get_color() for line in ax.lines], list(colours))
    assert [line.get_linewidth() for line in ax.lines] == [3, 3]
    assert legend(ax) == ["All: fin = 0", "All: fin = 1"]


@pytest.mark.parametrize("method", [nph.RMST(), nph.HazardRatioCurve()], ids=repr)
def test_a_hidden_band_is_not_spoken_of(method):
    ax = method.fit(*DATA).plot(ci_show=False, color="red", loc=slice(5, 30))
    assert not ax.collections
    assert ax.get_xlim() == (5, 30)
    assert any(same_color(line.get_color(), "red") for line in ax.lines)
    assert "band" not in " ".join([ax.get_title("left"), *(legend(ax) if ax.get_legend() else [])])


def test_a_milestone_follows_its_curves():
    ax = nph.MilestoneSurvival(30).fit(*DATA).plot(cumulative=True)
    dots = [bar.lines[0].get_ydata()[0] for bar in ax.containers]
    arrested = (ROSSI["arrest"] * (ROSSI["week"] <= 30)).groupby(ROSSI["fin"]).mean()
    np.testing.assert_allclose(dots, arrested)  # nobody is censored before week 52


@pytest.mark.parametrize(
    ("options", "message", "remedied"),
    [
        ({"colour": "red"}, "unexpected keyword argument 'colour'", {}),
        ({"figsize": 5}, "a width and a height", {"figsize": (5, 4)}),
        ({"color": ["r", "g", "b"]}, "each of the 2 lines", {"color": ["r", "g"]}),
        ({"color": "r", "c": "g"}, "not both", {"c": "g"}),
        ({"ci_show": False, "ci_alpha": 0.5}, "Drop either", {"ci_alpha": 0.5}),
        ({"loc": slice(60, 70)}, "Widen it", {"loc": slice(40, 70)}),
        ({"point_in_time": 60}, "up to 52", {"point_in_time": 52}),
    ],
    ids=str,
)
def test_what_cannot_be_honoured_is_refused(test, options, message, remedied):
    with pytest.raises((TypeError, ValueError), match=message):
        test.plot_survival(**options)
    assert not plt.get_fignums()
    test.plot_survival(**remedied)


def test_loc_is_not_the_legends_place(test):
    with pytest.raises(ValueError, match=r"span of time.*set_loc\('upper right'\)"):
        test.plot_survival(loc="upper right")
    test.plot_survival().get_legend().set_loc("upper right")


def test_an_option_of_the_curves_is_sent_to_them(test):
    with pytest.raises(TypeError, match="which plot_survival draws"):
        test.plot(at_risk_counts=True)
    assert "At risk" in texts(test.plot_survival(at_risk_counts=True))
    comparison = nph.compare(*DATA, analyses=["Log-rank"])
    with pytest.raises(TypeError, match="which plot draws"):
        comparison.plot_hazard_ratio(at_risk_counts=True)
    assert "At risk" in texts(comparison.plot(at_risk_counts=True))


def test_a_test_has_no_terms_to_plot(test):
    with pytest.raises(TypeError, match=r"'hazard_ratios'\. Leave it out") as error:
        test.plot(hazard_ratios=True)
    assert "plot_survival" not in str(error.value)


@pytest.mark.parametrize(
    "options", [{"hazard_ratios": True}, {"hazard_ratios": False}, {"columns": ["prio", "fin"]}]
)
def test_the_terms_are_drawn_as_lifelines_draws_them(cox, options):
    def drawn(ax):
        dots, _, (bars,) = ax.containers[0].lines
        names = [label.get_text() for label in ax.get_yticklabels()]
        return names, np.column_stack([dots.get_xdata(), np.array(bars.get_segments())[..., 0]])

    fitter = CoxPHFitter().fit(ROSSI, "week", "arrest", formula="fin + age + prio")
    (names, values), (our_names, ours) = drawn(fitter.plot(**options)), drawn(cox.plot(**options))
    assert our_names == names
    np.testing.assert_allclose(ours, values, atol=1e-4)


@pytest.mark.parametrize("style", [{"capsize": 5}, {"fmt": "ro"}, {"mfc": "white"}], ids=str)
def test_an_option_of_the_terms_is_sent_to_them(cox, style):
    with pytest.raises(TypeError, match="which hazard_ratios=True draws"):
        cox.plot(**style)
    cox.plot(hazard_ratios=True, **style)


def test_logarithms_are_not_taken_twice(cox):
    with pytest.raises(ValueError, match="Add hazard_ratios=True"):
        cox.plot(columns=["age"], logx=True)
    assert cox.plot(columns=["age"], logx=True, hazard_ratios=True).get_xscale() == "log"


@pytest.mark.parametrize(("rows", "layouts"), [(1, 0), (1, 1), (2, 1), (2, 2)])
def test_the_numbers_at_risk_survive_tight_layout(test, rows, layouts):
    figure, grid = plt.subplots(rows, figsize=(6, 4 * rows), squeeze=False)
    for ax in grid.flat:
        test.plot_survival(ax=ax)
    for _ in range(layouts):
        plt.tight_layout()
    figure.draw_without_rendering()
    for ax in grid.flat:
        assert {"At risk", "216"} <= set(texts(ax))
        for box in (text.get_window_extent() for text in ax.texts):
            assert figure.bbox.contains(*box.p0)
            assert not any(box.overlaps(other.bbox) for other in grid.flat)


def test_a_figure_says_what_its_curves_are(test):
    weighted = nph.RMST().fit(*DATA, sampling_weights_col="age")
    for ax in (weighted.plot(), weighted.plot_survival(title="Mine", legend=False)):
        assert "Weighted by sampling weights" in texts(ax)
    heart = load_stanford_heart_transplants()
    changing = nph.WeightedLogrankTest().fit(
        heart, "stop", "event", "transplant", entry_col="start", id_col="id"
    )
    assert "time spent in each group" in " ".join(texts(changing.plot_survival()))
    assert not {"Weighted", "spent"} & set(" ".join(texts(test.plot_survival())).split())
