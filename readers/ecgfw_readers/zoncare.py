"""Zoncare XML."""

from pathlib import Path

import ecgfw
from ecgfw_kit.readers import Stream, fields, held, xml
from ecgfw_kit.readers.xml import text
from ecgfw_readers._lead_order import twelve_leads

_STORED_CHANNELS = 13


class Zoncare(xml.XmlReader):
    """Zoncare XML (root zqecg)."""

    name = "zoncare"
    roots = ("zqecg",)

    def stream(self, path: Path) -> Stream:
        root = self.document(path)
        if (count := fields.number(text(root, ".//lead"), "the number of leads")) != 12:
            raise ecgfw.ReadError(f"the layout of {count:g} leads is not known, only that of 12")
        fs_hz = fields.positive(text(root, ".//sample"), "the sampling rate")
        stored = xml.base64_samples(text(root, ".//data"), "the waveform")
        if len(stored) % _STORED_CHANNELS:
            raise ecgfw.ReadError(f"the waveform does not hold {_STORED_CHANNELS} whole channels")
        uv = stored.reshape(-1, _STORED_CHANNELS).T[:12]
        seconds = fields.optional(text(root, ".//second"))
        if seconds and abs(uv.shape[1] / fs_hz - seconds) >= 1:
            raise ecgfw.ReadError(
                f"the waveform lasts {uv.shape[1] / fs_hz:g} s, not the stated {seconds:g} s"
            )
        return held(twelve_leads(uv), uv / 1000, fs_hz, ecgfw.Metadata(device="Zoncare"))
