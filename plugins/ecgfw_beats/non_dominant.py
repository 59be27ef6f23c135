"""Labels beats whose shape is not the dominant one."""

from typing import Literal

from pydantic import Field

import ecgfw
from ecgfw_beats._braveheart import CITATION
from ecgfw_beats._dominance import ectopy, ill_timing, same_shape
from ecgfw_beats._extent import cut_by_edge, cut_by_gap, is_whole, qrst_ms
from ecgfw_beats._pairwise import unmatched
from ecgfw_beats._shapes import Shapes, rough_unlikeness
from ecgfw_beats._traces import Traces, median
from ecgfw_kit.curves import Mask

_WHOLE_QRS_MS = (80.0, 130.0)
_LEAST_RECORDED_MS = 30.0
# A rough score below this share of the threshold needs no closer look. In the reference data, an
# ECG with a non-dominant beat scores 0.88 or more.
_SAFE_SHARE = 0.5


class NonDominant(ecgfw.Selector):
    """Labels PVCs and other beats whose QRS shape is not the dominant one.

    The dominant shape is that of a clear majority. Without one, as in bigeminy, it is the
    narrower. The `adaptive` rule measures each QRS against the scatter of the dominant ones and
    heeds the rhythm. The `braveheart` rule is the paper's, but takes the length of the QRST from
    the heart rate and its width from its slopes, where the paper marks every beat first.
    """

    name = "non-dominant"
    citation = CITATION

    class Options(ecgfw.Options):
        analyze: Literal["dominant", "non-dominant"] = Field(
            default="dominant",
            description="Which beats make the median; of several other shapes, the commonest.",
        )
        rule: Literal["adaptive", "braveheart"] = Field(
            default="adaptive", description="How shapes are compared."
        )
        threshold: float = Field(
            default=4.3,
            gt=1,
            description="Rule `adaptive`: a beat's error over the usual one; lower labels more.",
        )
        correlation: float = Field(
            default=0.95, ge=0, le=1, description="Rule `braveheart`: beats match from this up."
        )
        error_share: float = Field(
            default=0.1,
            ge=0,
            description="Rule `braveheart`: or up to this RMS error over the beat's range.",
        )

    options: Options

    def select(self, recording: ecgfw.Recording, beats: ecgfw.Beats) -> ecgfw.Beats:
        if self.options.analyze == "non-dominant":
            beats = beats.replace(averaged="non_dominant")
        if len(beats) < 2 or self._all_alike(recording, beats):
            return beats
        if not (whole := is_whole(recording, beats.time_ms, *_WHOLE_QRS_MS)).any():
            return beats
        shapes = Shapes(Traces.of(recording), beats.time_ms)
        other = beats.labelled("dominant") & self._other(recording, beats, shapes, whole)
        beats = beats.relabel(other, "non_dominant", "its QRS has another shape")
        if self.options.analyze == "non-dominant" and (other & whole).any():
            third = other & ~same_shape(shapes.unlikeness(other & whole), other)
            beats = beats.relabel(third, "outlier", "not the commonest non-dominant shape")
        return beats

    def _all_alike(self, recording: ecgfw.Recording, beats: ecgfw.Beats) -> bool:
        """Tell whether no beat comes near the threshold, as in most resting ECGs."""
        timing = ill_timing(beats.rr_ms, float(median(beats.rr_ms)))
        highest = (rough_unlikeness(recording, beats.time_ms) * timing).max()
        return self.options.rule == "adaptive" and highest < _SAFE_SHARE * self.options.threshold

    def _other(
        self, recording: ecgfw.Recording, beats: ecgfw.Beats, shapes: Shapes, whole: Mask
    ) -> Mask:
        """Mask the beats of another shape, but not those with too little recorded to tell."""
        options, time_ms = self.options, beats.time_ms
        if options.rule == "braveheart":
            limits = options.correlation, options.error_share
            other = unmatched(recording, time_ms, shapes.narrowness, *limits)
            return other & is_whole(recording, time_ms, *qrst_ms(beats.rr_ms))
        # What lies beyond an edge is left out of the comparison, but a bridged gap is not.
        cut = cut_by_edge(recording, time_ms - _LEAST_RECORDED_MS, time_ms + _LEAST_RECORDED_MS)
        cut |= cut_by_gap(recording, time_ms - _WHOLE_QRS_MS[0], time_ms + _WHOLE_QRS_MS[1])
        return (ectopy(shapes, beats.rr_ms, whole) > options.threshold) & ~cut
