"""Writes a recording in each XML format."""

import struct
import zlib

import numpy as np

from tests.readers.samples import b64, counts, joined, saved

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


def _by_lead(ecg):
    return zip(ecg.leads, counts(ecg), strict=True)


def muse(folder, ecg):
    def block(kind):
        leads = ""
        for name, row in _by_lead(ecg):
            content = (row if kind == "Rhythm" else row[:100]).astype("<i2").tobytes()
            leads += f"""<LeadData><LeadSampleCountTotal>{len(content) // 2}</LeadSampleCountTotal>
<LeadAmplitudeUnitsPerBit>5</LeadAmplitudeUnitsPerBit><LeadID>{name}</LeadID>
<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>
<LeadDataCRC32>{zlib.crc32(content)}</LeadDataCRC32>
<WaveFormData>\n{b64(content)}\n</WaveFormData></LeadData>"""
        return f"""<Waveform><WaveformType>{kind}</WaveformType>
<SampleBase>{ecg.fs_hz:g}</SampleBase>{leads}</Waveform>"""

    text = f"""<!DOCTYPE RestingECG SYSTEM "restecg.dtd">
<RestingECG><PatientDemographics><PatientLastName>Müller</PatientLastName>
<DateofBirth>03-05-1960</DateofBirth><Gender>FEMALE</Gender></PatientDemographics>
<TestDemographics><AcquisitionDate>03-04-2021</AcquisitionDate>
<AcquisitionTime>10:20:30</AcquisitionTime></TestDemographics>
<RestingECGMeasurements><QTInterval>402</QTInterval></RestingECGMeasurements>
{block("Median")}{block("Rhythm")}</RestingECG>"""
    return saved(folder / "muse.xml", DECLARATION + text)


def cardiosoft(folder, ecg, strip=True, full=None):
    scale = f'<SampleRate>{ecg.fs_hz:g}</SampleRate><Resolution units="uVperLsb">5</Resolution>'
    text = """<CardiologyXML><ObservationDateTime><Hour>10</Hour><Minute>20</Minute>
<Second>30</Second><Day>4</Day><Month>3</Month><Year>2021</Year></ObservationDateTime>
<PatientInfo><Age units="YEARS">60</Age><Gender>Female</Gender></PatientInfo>
<RestingECGMeasurements><QTInterval units="ms">402</QTInterval></RestingECGMeasurements>"""
    if strip:
        leads = (
            f'<WaveformData lead="{n}">\n\t{joined(r)}</WaveformData>' for n, r in _by_lead(ecg)
        )
        text += f"<StripData>{scale}{''.join(leads)}</StripData>"
    if full:
        turns = np.split(counts(full), range(500, full.samples.shape[1], 500), axis=1)
        seconds = np.concatenate([turn.ravel() for turn in turns])
        text += f"""<FullDisclosure>{scale}<LeadOrder>{",".join(full.leads)}</LeadOrder>
<FullDisclosureData><SampleCountTotal>1</SampleCountTotal>{joined(seconds)},
</FullDisclosureData></FullDisclosure>"""
    declaration = '<?xml version="1.0" encoding="ISO8859-1"?>'
    return saved(folder / "cardiosoft.xml", f"{declaration}{text}</CardiologyXML>")


def _lzw(content):
    words, codes, word = {bytes([i]): i for i in range(256)}, [], b""
    for byte in content:
        if (longer := word + bytes([byte])) not in words:
            codes.append(words[word])
            if len(words) < 1023:
                words[longer] = len(words)
            longer = bytes([byte])
        word = longer
    bits = "".join(f"{code:010b}" for code in (*codes, words[word], 1023))
    return np.packbits([int(bit) for bit in bits]).tobytes()


def _xli(row):
    bends = -np.diff(row, 2)
    planes = np.r_[row[:2], bends[1:] + 64, 64].astype(">i2").view(np.uint8).reshape(-1, 2).T
    packed = _lzw(planes.tobytes())
    return struct.pack("<Ihh", len(packed), 1, bends[:1].astype("i2")[0]) + packed


def philips(folder, ecg, encoding="XLI", residuals=True):
    rows = counts(ecg)
    if residuals:
        i, ii, iii = rows[:3].copy()
        predicted = [ii - i, -((i + ii) // 2), (i - iii) // 2, (ii + iii) // 2]
        rows[2:6] = predicted - rows[2:6]
    how, content = {
        "XLI": lambda: ('compression="XLI"', b64(b"".join(map(_xli, rows)))),
        "Base64": lambda: ('dataencoding="Base64"', b64(rows)),
        "Plain": lambda: ('dataencoding="Plain"', joined(rows, " ")),
    }[encoding]()
    text = f"""<restingecgdata xmlns="http://www3.medical.philips.com">
<dataacquisition date="2021-03-04" time="10:20:30"/><patient><generalpatientdata>
<age><years>60</years></age><sex>Female</sex></generalpatientdata></patient>
<interpretations><interpretation><globalmeasurements><qtint>402</qtint></globalmeasurements>
</interpretation></interpretations><waveforms><parsedwaveforms {how} resolution="5"
leadlabels="{" ".join(ecg.leads)}" durationperchannel="{ecg.duration_ms:g}"
samplespersecond="{ecg.fs_hz:g}">{content}</parsedwaveforms></waveforms></restingecgdata>"""
    return saved(folder / "philips.xml", DECLARATION + text)


def aecg(folder, ecg, series="RHYTHM", prefix="MDC", groups=None):
    def sequence_set(leads, start):
        sequences = "".join(
            f"""<component><sequence><code code="{prefix}_ECG_LEAD_{name.upper()}"/><value>
<origin value="0.05" unit="mV"/><scale value="5" unit="uV"/>
<digits>{joined(row - 10, " ")}</digits></value></sequence></component>"""
            for name, row in _by_lead(ecg)
            if name in leads
        )
        return f"""<component><sequenceSet><component><sequence><code code="TIME_RELATIVE"/>
<value><head value="{start}"/><increment value="{1000 / ecg.fs_hz:.6f}" unit="ms"/></value>
</sequence></component>{sequences}</sequenceSet></component>"""

    text = f"""<AnnotatedECG xmlns="urn:hl7-org:v3"><effectiveTime value="20210304102030"/>
<componentOf><subjectDemographicPerson><administrativeGenderCode code="F"/>
<birthTime value="19600305"/></subjectDemographicPerson></componentOf>
<component><series><code code="{series}"/>
{"".join(sequence_set(*group) for group in groups or [(ecg.leads, 0)])}
<subjectOf><annotationSet><component><annotation><code code="MDC_ECG_TIME_PD_QT"/>
<value value="0.402" unit="s"/></annotation></component></annotationSet></subjectOf>
</series></component></AnnotatedECG>"""
    return saved(folder / "aecg.xml", DECLARATION + text)


def megacare(folder, ecg):
    return aecg(folder, ecg, "ECG_RHYTHM_WAVEFORMS", "NOM").rename(folder / "megacare.xml")


def mortara(folder, ecg):
    leads = "".join(
        f"""<CHANNEL OFFSET="0" BITS="16" FORMAT="SIGNED" UNITS_PER_MV="200" NAME="{name}"
DURATION="{len(row)}" SAMPLE_FREQ="{ecg.fs_hz:g}" ENCODING="BASE64" DATA="{b64(row)}"/>"""
        for name, row in _by_lead(ecg)
    )
    text = f"""<ECG ACQUISITION_TIME="20210304102030" AGE="60" AGE_UNITS="Y">
<SUBJECT GENDER="Female"/><TYPICAL_CYCLE QT="402" UNITS_PER_MV="400" SAMPLE_FREQ="1000">
<TYPICAL_CYCLE_CHANNEL NAME="I" DATA="AAAA"/></TYPICAL_CYCLE>{leads}</ECG>"""
    return saved(folder / "mortara.xml", DECLARATION + text)


def schiller(folder, ecg):
    def block(kind, length):
        leads = "".join(
            f"<channel><name>{name}</name><data>{joined(row[:length])},</data></channel>"
            for name, row in _by_lead(ecg)
        )
        return f"""<wavedata><type>{kind}</type><resolution><samplerate>
<value>{ecg.fs_hz:g}</value><exponent>1</exponent></samplerate>
<yres><unitperbit>5</unitperbit><units>UV</units></yres></resolution>{leads}</wavedata>"""

    text = f"""<SchillerEDI><examdescript><startdatetime><date>20210304</date><time>102030</time>
</startdatetime></examdescript><patdata><birthdate>19600305</birthdate><gender>FEMALE</gender>
</patdata><eventdata><event>{block("ECG_AVERAGES", 100)}{block("ECG_RHYTHMS", None)}
<annotation_global><name>QT</name><value>402</value></annotation_global>
</event></eventdata></SchillerEDI>"""
    return saved(folder / "schiller.xml", DECLARATION + text)


def zoncare(folder, ecg):
    uv = np.vstack([counts(ecg, 1), np.zeros(ecg.samples.shape[1])])
    text = f"""<zqecg><lead>12</lead><sample>{ecg.fs_hz:g}</sample>
<second>{ecg.duration_ms / 1000:g}</second><data>{b64(uv.T)}</data></zqecg>"""
    return saved(folder / "zoncare.xml", DECLARATION + text)


def sapphire(folder, ecg):
    def block(length):
        leads = "".join(
            f'<ecgWaveform lead="{name.upper()}" asizeVT="{len(row[:length])}" '
            f'V="{joined(row[:length], " ")}"/>'
            for name, row in _by_lead(ecg)
        )
        return f"""<ecgWaveformMXG U="uV" S="5" INV="-32768">
<sampleRate V="{ecg.fs_hz:g}" U="Hz"/>{leads}</ecgWaveformMXG>"""

    text = f"""<sapphire xmlns="urn:ge:sapphire:dcar_1"><gender V="F"/><patientAge V="60" U="a"/>
<acquisitionDateTime V="2021-03-04T10:20:30.00"/><ecg><var><medianTemplate><measurements><global>
<QT_Interval V="402"/></global></measurements>{block(100)}</medianTemplate></var>
<wav>{block(None)}</wav></ecg></sapphire>"""
    return saved(folder / "sapphire.xml", DECLARATION + text)


WRITERS = [sapphire, muse, cardiosoft, philips, aecg, megacare, mortara, schiller, zoncare]
