"""The flight of `writers`, as DJI's files and AirData's export hold it."""

import math
from datetime import datetime, timezone

from tests.survey.logs.writers import SHOTS_S, START, TICKS_S

CUES = {
    "matrice": '<font size="28">FrameCnt: 1, DiffTime: 100ms\n2026-05-04 10:15:00.000\n[iso: 100] '
    "[focal_len: 24.00] [dzoom_ratio: 1.00] [latitude: 35.7] [longitude: 139.7] "
    "[rel_alt: 3.0 abs_alt: 30.0] [gb_yaw: 57.3 gb_pitch: {pitch} gb_roll: 0.0] </font>",
    "mavic 2": "2026-05-04 10:15:00,000,123\n[iso : 110] [focal_len : 240] [latitude : 35.7] "
    "[longtitude : 139.7] [altitude: 30.0]",
    "phantom rtk": "F/5.6, SS 400, ISO 100, EV 0, GPS (139.7, 35.7, 18), D 1.0m, H 3.0m, "
    "F.PRY (1.0°, 2.0°, 57.3°), G.PRY ({pitch}°, 0.0°, 57.3°)",
    "autel": "HOME(E: 139.1, N: 35.1) 2026-05-04 10:15:00\nGPS(E: 139.7, N: 35.7, 30.0m)\n"
    "ISO:100 SHUTTER:400 EV:0.0\nF.PRY (1.0°, 2.0°, 57.3°), G.PRY ({pitch}°, 0.0°, 57.3°)",
}


def pitch_deg(t):
    return 70 + t


def subtitles(model):
    def stamp(t):
        return f"00:00:{t:06.3f}".replace(".", ",")

    return "".join(
        f"{n}\n{stamp(t)} --> {stamp(t + 0.1)}\n{CUES[model].format(pitch=pitch_deg(t))}\n\n"
        for n, t in enumerate(TICKS_S[:-1], 1)
    )


def exposure_marks(shots_s=SHOTS_S):
    lines = []
    for number, t in enumerate(shots_s, 1):
        week, week_s = divmod(START + t - 315964800 + 18, 604800)
        lines.append(
            f"{number}\t{week_s:.6f}\t[{week:.0f}]\t    -4,N\t    15,E\t   194,V\t35.70000000,Lat\t"
            "139.70000000,Lon\t30.000,Ellh\t0.01, 0.01, 0.02\t50,Q\n"
        )
    return "".join(lines)


def airdata(metric=False):
    length, speed, per_m, per_m_s = (
        ("meters", "m/s", 1, 1) if metric else ("feet", "mph", 1 / 0.3048, 1 / 0.44704)
    )
    lines = [
        f"time(millisecond),datetime(utc),latitude,longitude,altitude_above_seaLevel({length}),"
        f"height_sonar({length}), xSpeed({speed}), ySpeed({speed}), zSpeed({speed}),"
        " compass_heading(degrees), pitch(degrees), roll(degrees),isPhoto,"
        "gimbal_heading(degrees),gimbal_pitch(degrees),gimbal_roll(degrees),message"
    ]
    for t in TICKS_S:
        utc = datetime.fromtimestamp(math.floor(START + 0.4 + t + 1e-6), timezone.utc)
        is_photo = int(any(-0.01 < t - shot_s < 0.5 for shot_s in SHOTS_S))
        lines.append(
            f"{t * 1e3:.0f},{utc:%Y-%m-%d %H:%M:%S},35.7,139.7,{30 * per_m:.3f},{3 * per_m:.3f},"
            f"{0.2 * per_m_s:.4f},0,0,57.3,1,2,{is_photo},57.3,{pitch_deg(t):.1f},0,"
        )
    return "\n".join(lines) + "\n"
