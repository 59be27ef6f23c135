"""Philips Sierra XML, versions 1.03 to 1.04.02."""

from itertools import islice
from pathlib import Path

import numpy as np

import ecgfw
from ecgfw_kit.readers import Stream, fields, held, xml
from ecgfw_kit.readers.leads import lead_names
from ecgfw_kit.readers.xml import Element, text
from ecgfw_readers import _xli

_MOST_LEADS = 32
_LIMB_LEADS = ecgfw.STANDARD_LEADS[:6]
# Where a value stands in the interpretation of 1.04, of 1.03, and among the raw measurements.
_MEASURED = {
    "hr_bpm": ("heartrate", "meanventrate"),
    "pr_ms": ("print", "meanprint"),
    "qrs_ms": ("qrsdur", "meanqrsdur"),
    "qt_ms": ("qtint", "meanqtint"),
    "qtc_ms": ("qtcb", "meanqtc"),
}
_MEASUREMENTS = (
    "interpretations/interpretation/globalmeasurements",
    "interpretations/interpretation/interpretationmeasurements",
    "internalmeasurements/crossleadmeasurements",
    "measurements/globalmeasurements",
)


class Philips(xml.XmlReader):
    """Philips Sierra XML (root restingecgdata), with XLI compression or none."""

    name = "philips"
    roots = ("restingecgdata",)

    def stream(self, path: Path) -> Stream:
        root = self.document(path)
        waves = xml.first(root, "waveforms/parsedwaveforms")
        if waves is None:
            raise ecgfw.ReadError("the file holds no rhythm waveform")
        signal = xml.first(root, "dataacquisition/signalcharacteristics")

        def field(attribute: str, *elements: str) -> str | None:
            return text(waves, f"@{attribute}") or text(signal, *elements)

        fs_hz = fields.positive(field("samplespersecond", "samplingrate"), "the sampling rate")
        uv = fields.positive(field("resolution", "resolution", "signalresolution"), "the gain")
        duration_ms = fields.positive(text(waves, "@durationperchannel"), "the duration")
        if (field("signalsigned", "signalsigned") or "true").lower() != "true":
            raise ecgfw.ReadError("the samples are unsigned, which is not supported")
        rows, compressed = _stored_leads(waves, round(duration_ms * fs_hz / 1000))
        labels = _labels(waves, signal, len(rows))
        leads = dict(zip(lead_names(labels), rows, strict=False))
        if leads.keys() >= set(_LIMB_LEADS) and (compressed or _holds_residuals(leads)):
            _restore_limb_leads(leads)
        offset = fields.optional(field("signaloffset", "signaloffset")) or 0
        mv = (np.array(list(leads.values())) - offset) * (uv / 1000)
        return held(labels, mv, fs_hz, _metadata(root))


def _stored_leads(waves: Element, length: int) -> tuple[list[ecgfw.FloatArray], bool]:
    """Return the stored values of each lead, and whether they were compressed."""
    method = (text(waves, "@compression", "@compressmethod") or "").upper()
    is_off = (text(waves, "@compressflag") or "").lower() == "false"
    if is_off or method in ("UNCOMPRESSED", "NONE"):
        method = ""
    if method not in ("", "XLI"):
        raise ecgfw.ReadError(f"the compression '{method[:20]}' is not supported")
    if (text(waves, "@dataencoding") or "").lower() == "plain":
        values = xml.listed_samples(waves.text, "the waveform")
    elif method:
        leads = _xli.decode_leads(xml.base64_bytes(waves.text, "the waveform"))
        rows = [row.astype(np.float64) for row in islice(leads, _MOST_LEADS)]
        if any(len(row) != length for row in rows):
            raise ecgfw.ReadError(f"a lead does not unpack to {length} samples, so it is damaged")
        return rows, True
    elif (text(waves, "@bitspersample", "@nbitspersample") or "16") == "16":
        values = xml.base64_samples(waves.text, "the waveform")
    else:
        raise ecgfw.ReadError("samples of other than 16 bits are not supported")
    if not 0 < length <= len(values) or len(values) % length:
        raise ecgfw.ReadError(f"the waveform does not hold whole leads of {length} samples")
    return list(values.reshape(-1, length)[:_MOST_LEADS]), False


def _labels(waves: Element, signal: Element, stored: int) -> list[str]:
    """Version 1.03 names no leads: the standard twelve come first."""
    labels = (text(waves, "@leadlabels") or "").split()
    stated = text(waves, "@numberofleads") or text(signal, "numberchannelsvalid")
    count = int(fields.optional(stated) or len(labels) or stored)
    if not 0 < count <= stored:
        raise ecgfw.ReadError(f"the waveform holds {stored} of {count} leads")
    if not labels and count < len(ecgfw.STANDARD_LEADS):
        raise ecgfw.ReadError(f"the file does not say which leads its {count} channels are")
    labels = labels or list(ecgfw.STANDARD_LEADS)
    return labels[:count] + [f"channel {i + 1}" for i in range(len(labels), count)]


def _holds_residuals(leads: dict[str, ecgfw.FloatArray]) -> bool:
    return bool(leads["III"].std() < (leads["II"] - leads["I"] - leads["III"]).std())


def _restore_limb_leads(leads: dict[str, ecgfw.FloatArray]) -> None:
    """Four limb leads are stored as what they lack of their prediction from I and II."""
    i, ii = leads["I"], leads["II"]
    leads["III"] = iii = ii - i - leads["III"]
    leads["aVR"] = -np.floor((i + ii) / 2) - leads["aVR"]
    leads["aVL"] = np.floor((i - iii) / 2) - leads["aVL"]
    leads["aVF"] = np.floor((ii + iii) / 2) - leads["aVF"]


def _metadata(root: Element) -> ecgfw.Metadata:
    patient = xml.first(root, "patient/generalpatientdata")
    test = xml.first(root, "dataacquisition")
    ages = (
        fields.years(text(patient, f"age/{unit}"), unit)
        for unit in ("years", "months", "weeks", "days", "hours")
    )
    blocks = [block for place in _MEASUREMENTS if (block := xml.first(root, place)) is not None]
    return fields.metadata(
        age=next((age for age in ages if age is not None), None),
        born=fields.timestamp(text(patient, "age/dateofbirth")),
        sex=text(patient, "sex"),
        acquired=fields.timestamp(f"{text(test, '@date')} {text(test, '@time')}"),
        device=f"Philips {text(test, 'machine') or ''}",
        **{
            name: next(filter(None, (text(block, *tags) for block in blocks)), None)
            for name, tags in _MEASURED.items()
        },
    )
