import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.ndimage import correlate1d, gaussian_filter1d

import ecgfw
from ecgfw_kit import curves


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


@pytest.mark.parametrize("shape", [(50,), (3, 50), (2, 3, 4), (2, 1), (0, 5)])
@pytest.mark.parametrize("taps", [1, 9, 11, 23, 33, 35])
def test_filters_agree_with_scipy(shape, taps):
    samples, kernel = noise(*shape), noise(taps)
    assert curves.filtered(samples, kernel) == pytest.approx(
        correlate1d(samples, kernel, mode="nearest")
    )
    assert curves.smooth(samples, 2.3) == pytest.approx(
        gaussian_filter1d(samples, 2.3, mode="nearest", truncate=3.5)
    )


@pytest.mark.parametrize("shape", [(100,), (3, 49), (2, 3, 4), (2, 1), (0, 5)])
@pytest.mark.parametrize("every", [1, 2, 3])
def test_filtering_in_blocks_agrees_with_scipy(shape, every):
    samples, kernel = noise(*shape), noise(9)
    expected = correlate1d(samples, kernel, mode="nearest")[..., ::every]
    assert curves.filtered_in_blocks(samples, kernel, every) == pytest.approx(expected)


def test_filtering_around_some_samples_gives_what_filtering_all_gives_there():
    samples, kernel, offsets = noise(2, 60), noise(7), np.array([-4, 0, 1, 5])
    for at in (np.array([4, 30, 54]), np.array([], dtype=int)):
        expected = curves.around(curves.filtered(samples, kernel), at, offsets)
        assert curves.filtered_around(samples, kernel, at, offsets) == pytest.approx(expected)


def test_a_sliding_template_gives_its_correlation_with_each_lead():
    samples, template = noise(2, 12), noise(2, 5)[::-1]
    expected = np.array([np.correlate(*pair) for pair in zip(samples, template, strict=True)])
    assert (samples[:, None] @ curves.sliding(template, 8))[:, 0] == pytest.approx(expected)


def test_long_curves_are_filtered_alike():
    samples = noise(2, 30_000)
    expected = gaussian_filter1d(samples, 4, mode="nearest", truncate=3.5)
    np.testing.assert_allclose(curves.smooth(samples, 4), expected, atol=1e-12)


def test_a_missing_sample_stays_in_its_own_lead():
    samples = noise(3, 20)
    samples[1, [0, -1]] = np.nan
    assert np.isfinite(curves.smooth(samples, 2)[[0, 2]]).all()


def test_the_median_of_no_values_is_unknown():
    assert np.isnan(curves.median_of_known(np.empty((2, 0)))).tolist() == [True, True]


def test_a_kernel_without_a_centre_is_refused():
    with pytest.raises(ValueError, match="odd number"):
        curves.filtered(noise(9), np.ones(4))


def test_straight_lines_agree_with_numpy_and_hold_the_ends():
    samples, places = noise(2, 10), np.array([[-3, 0.25], [8.5, 12]])
    expected = np.array([np.interp(places, np.arange(10), row) for row in samples])
    assert curves.linear_at(samples, places) == pytest.approx(expected)


def test_a_cubic_is_interpolated_exactly_and_a_flat_curve_stays_flat():
    cubic, places = np.polynomial.Polynomial([1, -2, 0.5, 0.1]), np.linspace(1, 8, 23)
    found = curves.cubic_at(np.array([cubic(np.arange(10)), np.full(10, 0.3)]), places)
    assert found[0] == pytest.approx(cubic(places))
    assert (found[1] == 0.3).all()


def test_the_spline_agrees_with_scipy_away_from_the_ends():
    samples, places = noise(60), np.linspace(10, 50, 133)
    expected = CubicSpline(np.arange(60), samples)(places)
    assert curves.cubic_at(samples, places, spline=True) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("fs_hz", [360, 500, 4000])
def test_resampling_gives_the_same_wave_at_any_rate(fs_hz):
    time_ms = -100.5 + np.arange(fs_hz // 2) * 1000 / fs_hz
    wave = ecgfw.Signals(samples=[np.sin(time_ms / 30)], leads=["I"], fs_hz=fs_hz, start_ms=-100.5)
    assert curves.grid_ms(wave, -500, 2.5).tolist() == list(range(-100, 3))
    grid_ms = curves.grid_ms(wave, -90, 300)
    found = curves.resample(wave, wave.lead("I"), grid_ms)
    assert found == pytest.approx(np.sin(grid_ms / 30), abs=1e-3)


def test_the_vertex_of_a_parabola_is_exact():
    tops = np.array([2.3, 4.5, 5.9])
    parabolas = 7 - (np.arange(9) - tops[:, None]) ** 2
    assert curves.vertex(parabolas).place == pytest.approx(tops)
    assert curves.vertex(parabolas).height == pytest.approx(7)
    assert curves.vertex(parabolas[0], 2) == pytest.approx((2.3, 7))


def test_a_vertex_stays_at_an_end_on_a_flat_curve_and_near_its_index():
    rows = np.array([[3.0, 2, 0, 0], [0, 0, 2, 3], [1, 1, 1, 1], [0, 1, 2, 3]])
    place, height = curves.vertex(rows, np.array([0, 3, 1, 1]))
    assert place == pytest.approx([0, 3, 1, 1.5])
    assert height == pytest.approx([3, 3, 1, 1.5])


def test_summits_and_crossings():
    curve = np.array([5.0, 0, 2, 2, 1, 4, 0, 9])
    assert curves.summits(curve) == [2, 5]
    assert curves.first_below(curve, 1) == pytest.approx(0.8)
    assert curves.first_below(curve, 3, start=2) == 2
    assert curves.first_below(curve, -1) is None


@pytest.mark.parametrize("length", [1, 6, 7])
def test_the_median_passes_over_nan(length):
    values = noise(4, 30, length)
    values[..., 1:][values[..., 1:] > 0.3] = np.nan
    assert curves.median_of_known(values) == pytest.approx(np.nanmedian(values, axis=-1))
    assert curves.median_of_known(values[0, 0]) == pytest.approx(np.nanmedian(values[0, 0]))
    assert np.isnan(curves.median_of_known(np.full(length, np.nan)))


def test_the_running_median_has_fewer_neighbours_at_the_ends():
    assert curves.running_median(np.array([1, 3, np.nan, 9, 5]), 1).tolist() == [2, 2, 6, 7, 7]
    assert not len(curves.running_median(np.empty(0), 3))
