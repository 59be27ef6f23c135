"""A component may serve several ECGs in one call, and nobody can tell from the results."""

import pytest
from pydantic import Field

import ecgfw
from ecgfw import testing


class Rate(ecgfw.Measure):
    """The sampling rate, and how many ECGs came with this one."""

    name = "rate-in-groups"

    class Values(ecgfw.Values):
        rate_hz: float | None = Field(description="The rate.")
        company: int | None = Field(description="The size of the group.")

    def measure(self, ecg):
        if ecg.raw.fs_hz == 400:
            raise RuntimeError("broken")
        return self.Values(rate_hz=ecg.raw.fs_hz, company=0)

    def measure_many(self, ecgs):
        return [
            ecgfw.Unmeasurable("too slow")
            if ecg.raw.fs_hz == 250
            else Rate.measure(self, ecg).replace(company=len(ecgs))
            for ecg in ecgs
        ]


def finished(rates_hz, **choices):
    pipeline = ecgfw.Pipeline(ecgfw.Settings.load(**choices))
    raws = [testing.synthetic_ecg(fs_hz=fs_hz).recording for fs_hz in rates_hz]
    return pipeline.analyze_many(raws)


def test_one_call_serves_the_group_and_may_decline_one_ecg():
    first, second, third = finished([500, 250, 1000], measures=[Rate])
    assert [(e.values["rate_hz"], e.values["company"]) for e in (first, third)] == [
        (500, 3),
        (1000, 3),
    ]
    assert (second.values["rate_hz"], second.why_empty["rate_hz"]) == (None, "too slow")


def test_an_error_in_a_group_fails_only_the_ecg_at_fault():
    sound, broken = finished([500, 400], measures=[Rate])
    assert (sound.values["rate_hz"], sound.status) == (500, "ok")
    assert broken.values["rate_hz"] is None
    assert "measure-failed" in [flag.name for flag in broken.flags]


def test_a_subclass_that_changes_only_the_simple_method_is_heard():
    class Doubled(Rate):
        name = "doubled-rate"

        def measure(self, ecg):
            return self.Values(rate_hz=2 * ecg.raw.fs_hz, company=0)

    assert [e.values["rate_hz"] for e in finished([500, 250], measures=[Doubled])] == [1000, 500]


def test_an_annotator_gets_the_beats_that_have_the_marks_it_needs():
    class Later(ecgfw.Annotator):
        name, needs, provides = "later-in-groups", ("t_peak",), ("t_offset",)

        def annotate(self, beat, marks):
            raise AssertionError

        def annotate_many(self, beats, marks):
            return [ecgfw.Fiducials(t_offset=own.t_peak + 40 * len(beats)) for own in marks]

    pipeline = ecgfw.Pipeline(ecgfw.Settings.load(annotators=[Later], measures=[]))
    raw, removed = testing.synthetic_ecg().recording, ecgfw.Edits(marks={"t_peak": None})
    ecgs = pipeline.analyze_many([raw] * 3, [ecgfw.Edits(), removed, ecgfw.Edits()])
    spans_ms = [ecg.marks.interval("t_peak", "t_offset") for ecg in ecgs]
    assert spans_ms == [pytest.approx(80), None, pytest.approx(80)]
    assert ecgs[1].marks.why_empty["t_offset"] == "needs the T peak"


def test_each_ecg_of_a_group_gets_what_it_gets_alone_with_its_own_edits():
    pipeline = ecgfw.Pipeline()
    raws = [testing.synthetic_ecg(hr_bpm=hr_bpm).recording for hr_bpm in (50, 70, 90)]
    flat = raws[0].replace(samples=0 * raws[0].samples)
    for last in (
        ecgfw.Edits(deleted_ms=tuple(pipeline.analyze(raws[2]).beats.time_ms[:2])),
        ecgfw.Edits(settings={"pipeline": {"transform": "inverse-dower"}}),
    ):
        edits = [ecgfw.Edits(), ecgfw.Edits(), ecgfw.Edits(), last]
        failed, *ecgs = pipeline.analyze_many([flat, *raws], edits)
        assert isinstance(failed, ecgfw.Unmeasurable)
        assert ecgs == list(map(pipeline.analyze, raws, edits[1:]))
        assert ecgs[2].values != pipeline.analyze(raws[2]).values


def test_a_check_that_fails_for_one_ecg_of_a_group_flags_only_that_one():
    class Picky(ecgfw.Check):
        name = "picky"

        def check(self, ecg):
            yield ecgfw.Flag(name=f"slow-{1 // (ecg.raw.fs_hz != 400)}", message="")

        def check_many(self, ecgs):
            return [list(self.check(ecg)) for ecg in ecgs]

    ecgfw.register(Picky)
    ecgs = finished([500, 400], measures=[], set={"pipeline.checks": "picky"})
    assert [[flag.name for flag in ecg.flags] for ecg in ecgs] == [["slow-1"], ["check-failed"]]


def test_a_lone_analysis_heeds_the_stages_of_a_subclass():
    class Lenient(ecgfw.Pipeline):
        def annotate(self, median, edits):
            return super().annotate(median, edits).replace(t_offset=400.0)

        def check(self, ecg):
            return ecg.replace(quality=0.25)

    ecg = Lenient().analyze(testing.synthetic_ecg().recording)
    assert (ecg.marks.t_offset, ecg.quality) == (400, 0.25)
