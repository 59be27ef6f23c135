"""SCP-ECG (EN 1064, ISO 11073-91064)."""

import struct
from binascii import crc_hqx
from collections import Counter
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import ecgfw
from ecgfw_kit.curves import linear_at
from ecgfw_kit.readers import CheckedReader, Stream, held
from ecgfw_kit.readers.binary import load
from ecgfw_kit.readers.leads import LEAD_CODES
from ecgfw_readers import _huffman
from ecgfw_readers._scp_metadata import filter_notes, metadata

_PATIENT, _TABLES, _LEADS, _BEATS, _REFERENCE, _RHYTHM, _MEASUREMENTS = range(1, 8)
_RECORD_HEADER = struct.Struct("<HI")
_SECTION_HEADER = struct.Struct("<HHIBB6x")
_POINTER = struct.Struct("<HII")
_LEAD = struct.Struct("<IIB")
_BEAT = struct.Struct("<HIII")
_SIGNAL_HEADER = struct.Struct("<HHBB")
_SUBTRACTED_FLAG = 1
_SIMULTANEOUS_FLAG = 4
_ZONE = struct.Struct("<II")
_BIMODAL = 1
_DEFAULT_TABLE_IN_3_0 = 2
_COARSEST_DECIMATION = 16
_LONGEST_BIMODAL = 2**22
_LARGEST_BYTES = 128 * 10**6


@dataclass(frozen=True)
class _Signals:
    """Section 5 or 6."""

    mv_per_count: float
    interval_us: int
    differences: int
    coding: int
    leads: list[bytes]


class Scp(CheckedReader):
    """SCP-ECG files, plain, Huffman-coded, with a subtracted reference beat, or bimodal."""

    name = "scp"
    suffixes = (".scp",)

    class Options(CheckedReader.Options):
        simultaneous: bool = Field(
            default=False, description="Take the leads as recorded at once, whatever the file says."
        )

    options: Options

    def claim(self, path: Path, head: bytes) -> Path | None:
        # Section 0 comes first, and its first pointer is to itself.
        marked = head[16:22] == b"SCPECG" or head[8:10] + head[22:32] == (
            bytes(4) + head[10:14] + b"\7\0\0\0"
        )
        return path if marked else super().claim(path, head)

    def stream(self, path: Path) -> Stream:
        try:
            return _stream(self._sections(load(path, _LARGEST_BYTES)), self.options.simultaneous)
        except struct.error:
            raise ecgfw.ReadError("the file or one of its sections is cut short") from None

    def _sections(self, content: bytes) -> dict[int, bytes]:
        crc, size = _RECORD_HEADER.unpack_from(content)
        own_crc, number, length, *_ = _SECTION_HEADER.unpack_from(content, _RECORD_HEADER.size)
        first = content[_RECORD_HEADER.size :][:length]
        if number != 0 or (size > len(content) and own_crc != crc_hqx(first[2:], 0xFFFF)):
            raise ecgfw.ReadError(
                "the content does not follow SCP-ECG: its length and first checksum are wrong, "
                "as in the files of Heal Force handhelds, which are not supported"
            )
        if size > len(content):
            raise ecgfw.ReadError(f"the file is cut short: it holds {len(content)} of {size} bytes")
        self.verify(crc == crc_hqx(content[2:size], 0xFFFF), "the record")
        sections = {}
        for at in range(_SECTION_HEADER.size, min(len(first), 2**12) - 9, _POINTER.size):
            number, length, start = _POINTER.unpack_from(first, at)
            if _PATIENT <= number <= _MEASUREMENTS and length > _SECTION_HEADER.size:
                section = content[start - 1 :][:length]
                own_crc, own_number, *_ = _SECTION_HEADER.unpack_from(section)
                if own_number != number:
                    raise ecgfw.ReadError(f"section {number} is not where its pointer says")
                self.verify(own_crc == crc_hqx(section[2:], 0xFFFF), f"section {number}")
                sections[number] = section[_SECTION_HEADER.size :]
        return sections


def _stream(sections: dict[int, bytes], simultaneous: bool) -> Stream:
    if _RHYTHM not in sections or _LEADS not in sections:
        raise ecgfw.ReadError("the file holds no rhythm in section 6, or no list of its leads")
    count, flags = struct.unpack_from("BB", sections[_LEADS])
    leads = [_LEAD.unpack_from(sections[_LEADS], 2 + i * _LEAD.size) for i in range(count)]
    if not leads:
        raise ecgfw.ReadError("the file lists no leads")
    labels = [LEAD_CODES.get(code, f"ECG lead code {code}" if code else "") for *_, code in leads]
    spans = [(max(start, 1), end) for start, end, _ in leads]  # Some writers count from zero.
    start, end = Counter(spans).most_common(1)[0][0]
    chosen, length = [i for i in range(count) if spans[i] == (start, end)], end - start + 1
    notes = filter_notes(sections.get(_PATIENT, b""))
    if not (simultaneous or flags & _SIMULTANEOUS_FLAG):
        chosen = chosen[: max(flags >> 3, 1)]  # The leads are listed in groups of this size.
    if absent := [label for i, label in enumerate(labels) if i not in chosen]:
        wrongly = " (see scp.simultaneous)" * (len(set(spans)) == 1)
        notes.append(f"not all leads were recorded at once{wrongly}; left out: {', '.join(absent)}")
    rhythm = _signals(sections[_RHYTHM], count, chosen, length)
    reference = None
    if flags & _SUBTRACTED_FLAG or (rhythm.coding == _BIMODAL and _REFERENCE in sections):
        if _BEATS not in sections or _REFERENCE not in sections:
            raise ecgfw.ReadError("the reference beat that the compression rests on is missing")
        reference = _signals(sections[_REFERENCE], count, chosen)
    decoder = _huffman.decoder_of(sections[_TABLES]) if _TABLES in sections else None
    if decoder is None and rhythm.coding == _DEFAULT_TABLE_IN_3_0:
        decoder = _huffman.default_decoder()
    interval_us = reference.interval_us if reference else rhythm.interval_us
    if is_bimodal := rhythm.coding == _BIMODAL and rhythm.interval_us != interval_us:
        places = _stored_places(sections[_BEATS], length, start, rhythm.interval_us / interval_us)
        mv = linear_at(_decode(rhythm, decoder, int(places.max(initial=0)) + 1), places)
        notes.append(
            f"the compression is lossy: outside the QRS the file has {1e6 / rhythm.interval_us:g} "
            f"samples a second, in steps of {rhythm.mv_per_count * 1000:g} µV"
        )
    elif rhythm.interval_us != interval_us:
        raise ecgfw.ReadError("the reference beat and the rhythm differ in sampling rate")
    else:
        mv = _decode(rhythm, decoder, length)
    if reference and flags & _SUBTRACTED_FLAG:
        zones = _add_reference_beat(mv, sections[_BEATS], reference, decoder, start)
        if rhythm.mv_per_count > reference.mv_per_count and not is_bimodal:
            # As PhysioNet's parsescp does, hide the coarse steps where they are the whole signal.
            smooth = (mv[:, :-2] + mv[:, 1:-1] + mv[:, 2:]) / 3
            np.copyto(mv[:, 1:-1], smooth, where=~zones[1:-1])
            notes.append(
                f"the compression is lossy, in steps of {rhythm.mv_per_count * 1000:g} µV; "
                "outside the dominant beats the signal is a mean of three samples"
            )
    about = metadata(sections.get(_PATIENT, b""), sections.get(_MEASUREMENTS, b""))
    return held([labels[i] for i in chosen], mv, 1e6 / interval_us, about, notes)


def _stored_places(beats: bytes, length: int, first_sample: int, factor: float) -> ecgfw.FloatArray:
    """Return where each sample lies among the fewer that bimodal compression has stored.

    A protected zone around each QRS keeps every sample. Elsewhere one stands for `factor` samples.
    No place lies between the two kinds, since the subtraction of the reference beat may stop there,
    and a line across that step would leave a spike.
    """
    if factor % 1 or not 1 < factor <= _COARSEST_DECIMATION or length > _LONGEST_BIMODAL:
        raise ecgfw.ReadError("the rates or the length of the bimodal compression make no sense")
    count = struct.unpack_from("<3H", beats)[2]
    parts, at, stored = [], 0, 0
    listed = beats[6 + count * _BEAT.size :]
    zones = (_ZONE.unpack_from(listed, i * _ZONE.size) for i in range(count))
    for first, last in (*zones, (length + first_sample, length + first_sample)):
        start, stop = max(first - first_sample, 0), min(last - first_sample + 1, length)
        if last and not at <= start <= stop:
            raise ecgfw.ReadError("the protected zones of the bimodal compression overlap")
        if last:
            means = int((start - at) // factor)
            among_means = (np.arange(means * factor) + 0.5) / factor - 0.5
            kept = np.arange(stop - at - means * factor)
            parts += [stored + among_means.clip(0, means - 1), stored + means + kept]
            at, stored = stop, stored + means + len(kept)
    return np.concatenate(parts)


def _signals(section: bytes, count: int, chosen: list[int], length: int = 0) -> _Signals:
    nv, interval_us, differences, coding = _SIGNAL_HEADER.unpack_from(section)
    if not nv or not interval_us or differences > 2:
        raise ecgfw.ReadError("the resolution, sampling interval or coding is not stated")
    sizes = struct.unpack_from(f"<{count}H", section, _SIGNAL_HEADER.size)
    start = _SIGNAL_HEADER.size + 2 * count
    if len(section) - start == 2 * count * length and set(sizes) == {2 * length % 2**16}:
        sizes = (2 * length,) * count  # The size of a long lead overflows its field.
    edges = list(accumulate(sizes, initial=start))
    leads = [section[edges[i] : edges[i + 1]] for i in chosen]
    return _Signals(nv / 1e6, interval_us, differences, coding, leads)


def _decode(signals: _Signals, decoder: _huffman.Decoder | None, length: int) -> ecgfw.FloatArray:
    shortest = min(map(len, signals.leads))
    if not 2 < length <= (8 * shortest if decoder else shortest // 2):
        raise ecgfw.ReadError(f"a lead does not hold its stated {length} samples")
    if decoder and max(map(len, signals.leads)) >= 2**16:
        raise ecgfw.ReadError("a lead is longer than its size field allows")
    values = np.array(
        [
            decoder.decode(lead, length) if decoder else np.frombuffer(lead, "<i2", length)
            for lead in signals.leads
        ],
        dtype=np.int64,
    )
    if signals.differences == 2:  # The first two samples are stored as they are.
        values[:, 1] -= 2 * values[:, 0]
    for _ in range(signals.differences):
        values = values.cumsum(axis=1)
    return np.asarray(values * signals.mv_per_count, np.float64)


def _add_reference_beat(
    mv: ecgfw.FloatArray,
    beats: bytes,
    reference: _Signals,
    decoder: _huffman.Decoder | None,
    first_sample: int,
) -> NDArray[np.bool_]:
    """Add the reference beat back around each beat of type 0, and return where."""
    duration_ms, fiducial, count = struct.unpack_from("<3H", beats)
    beat = _decode(reference, decoder, duration_ms * 1000 // reference.interval_us)
    zones = np.zeros(mv.shape[1], dtype=bool)
    for i in range(count):
        kind, start, centre, end = _BEAT.unpack_from(beats, 6 + i * _BEAT.size)
        if kind == 0 and end:
            shift = fiducial - 1 - (centre - first_sample)
            first = max(start - first_sample, -shift, 0)
            last = min(end - first_sample + 1, beat.shape[1] - shift, mv.shape[1])
            if first < last:
                mv[:, first:last] += beat[:, first + shift : last + shift]
                zones[first:last] = True
    return zones
