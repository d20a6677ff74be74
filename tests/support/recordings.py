"""Writing synthetic recordings in each format."""

import io
import struct
from pathlib import Path

import numpy as np
import obspy

from microzone.engine.core.progress import Progress

NOON = obspy.UTCDateTime(2024, 5, 14, 12).timestamp


def noise(seed=0, count=3000):
    """North, east and vertical counts."""
    return np.random.default_rng(seed).normal(0, 1000, (3, count)).astype(np.int32)


def listening():
    return Progress(on_info=lambda message: None, on_warning=lambda message: None)


def put(path, content):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def traces(data, channels="HHN HHE HHZ", station="STA", start=0.0, rate=100.0, **header):
    header = {"station": station, "starttime": NOON + start, "sampling_rate": rate, **header}
    # Windows has two types of 32-bit integer, and ObsPy writes only the one that this names.
    return [
        obspy.Trace(row.astype(row.dtype.str), {"channel": code, **header})
        for row, code in zip(data, channels.split())
    ]


def encoded(stream, format="MSEED", **options):
    buffer = io.BytesIO()
    options = {"reclen": 512, **options} if format == "MSEED" else options
    obspy.Stream(stream).write(buffer, format=format, **options)
    return buffer.getvalue()


def miniseed(path, data, **header):
    return put(path, encoded(traces(data, **header)))


def rows(columns, delimiter=" ", end="\n"):
    return "".join(delimiter.join(map(str, row)) + end for row in zip(*columns))


def saf(data, header="SAMP_FREQ=100.0\nCH0_ID=V\nCH1_ID=N\nCH2_ID=E"):
    signature = "SESAME ASCII data format (saf) v. 1    (this line must not be modified)"
    return f"{signature}\nNDAT = {data.shape[1]}\n{header}\n####----\n" + rows(data[[2, 0, 1]])


def minishark(data):
    return (
        "#MiniShark recording\n#Sample rate (sps):\t100\n"
        f"#Sample number:\t{data.shape[1]}\n#Gain:\t1\n#Conversion factor:\t1\n"
        "#Start date:\t14.05.2024\n#Start time:\t12:00:00\n#Latitude:\t45 30.000 N\n#Longitude:\t5 15.000 W\n"
    ) + rows(data[[2, 0, 1]], "\t")


def grilla(data):
    return (
        "Site ID:  \tTown, P7\r\nSampling rate: \t 100 Hz\r\nStart recording: \t14/05/24 12:00:00\r\n"
        "Latitude: \t43°15.0000 N\r\nLongitude: \t011°30.0000 E\r\n\r\nNS EW Z\r\n[mm/s] [mm/s] [mm/s]\r\n"
        + rows(data, end=" \r\n")
    ).encode("latin-1")


def peer(samples, direction):
    body = "\n".join("".join(f"{value:15.7E}" for value in line) for line in np.reshape(samples, (-1, 5)))
    title = f"PEER RECORD\nQuake, 1/2/2003, School, {direction}\nVELOCITY"
    return f"{title}\nNPTS= {len(samples)}, DT= .0100 SEC\n{body}\n"


def seg2(data, order="<", code=2, directions="YXZ", time="12:00:00"):
    def strings(*texts):
        return b"".join(struct.pack(order + "H", len(t) + 3) + t.encode() + b"\0" for t in texts) + b"\0\0"

    header = strings("ACQUISITION_DATE 14/MAY/2024", f"ACQUISITION_TIME {time}", "STATION_NAME STA")
    blocks = []
    for samples, direction in zip(data, directions):
        own = strings("SAMPLE_INTERVAL 0.01", *[f"REGISTRATION_DIRECTION {direction}"] * (direction != " "))
        if code == 3:  # mantissas in one's complement, all with the exponent 1
            mantissas = (samples // 2 - (samples < 0)).reshape(-1, 4)
            body = np.insert(mantissas, 0, 0x1111, axis=1).astype(order + "i2").tobytes()
        else:
            body = samples.astype(order + {1: "i2", 2: "i4", 4: "f4", 5: "f8"}[code]).tobytes()
        fixed = struct.pack(order + "HHIIB19x", 0x4422, 32 + len(own), len(body), len(samples), code)
        blocks.append(fixed + own + body)
    pointers = np.cumsum([32 + 4 * len(blocks) + len(header), *map(len, blocks[:-1])])
    fixed = struct.pack(order + "HHHHB23x", 0x3A55, 1, 4 * len(blocks), len(blocks), 1)
    return fixed + pointers.astype(order + "u4").tobytes() + header + b"".join(blocks)


def assert_holds(recording, data, rate=100.0):
    """The recording is these north, east and vertical samples, apart from a constant."""
    assert recording.rate == rate
    (segment,) = recording.segments
    found = np.array(segment.components)
    assert found.dtype == np.float32
    assert found.shape == np.shape(data)
    np.testing.assert_allclose(np.diff(found), np.diff(data), atol=2e-5 * np.ptp(data[2]))
