import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from ecgfw_kit import figures


def drawn():
    with figures.style():
        axes = Figure(figsize=(3, 2)).add_subplot(title=r"$\nonsense$")
        axes.plot([0, 500], [0, 1])
        figures.ecg_grid(axes)
    return axes


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_a_figure_gives_the_same_bytes_whatever_the_users_settings(suffix, start):
    plain = figures.to_bytes(drawn().figure, suffix)
    with matplotlib.rc_context({"font.size": 30, "savefig.facecolor": "red"}):
        assert figures.to_bytes(drawn().figure, suffix) == plain
        assert matplotlib.rcParams["font.size"] == 30
    assert plain.startswith(start)


def test_text_is_shortened_to_the_length_that_is_asked_for():
    found = [figures.printable("abcdef", most) for most in range(1, 7)]
    assert found == ["…", "a…", "a…f", "ab…f", "ab…ef", "abcdef"]


def test_the_grid_has_the_squares_of_ecg_paper():
    axes = drawn()
    axes.apply_aspect()
    assert np.diff(axes.get_xticks()) == pytest.approx(200)
    assert np.diff(axes.get_yticks(minor=True)).min() == pytest.approx(0.1)
    width, height = np.diff(axes.transData.transform([(0, 0), (200, 0.5)]), axis=0)[0]
    assert width == pytest.approx(height)
