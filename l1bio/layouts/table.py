"""The layout of every Level-1B product.

Fields keep the mission's names, except that names such as ``+15V``, which netCDF forbids, are
spelled out.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from l1bio.layouts.flags import quality_meanings
from l1bio.layouts.model import Column, Kind, Layout
from l1bio.names import GRACE_FO

Columns = tuple[Column, ...]


def _each(names: str, type: str, units: str, long_name: str, **more: Any) -> Columns:
    """Make a column of each name. ``{}`` in a name stands for x, y and z."""
    if "{}" in names:
        return tuple(
            Column(names.format(axis), type, units, f"{long_name}, {axis}", **more)
            for axis in "xyz"
        )
    return tuple(
        Column(name, type, units, long_name.format(name), **more) for name in names.split()
    )


def _with_rates(names: str, long_name: str) -> Columns:
    value, rate, acceleration = names.split()
    return (
        Column(value, "f8", "m", f"{long_name} of the range"),
        Column(rate, "f8", "m s-1", f"{long_name} of the range rate"),
        Column(acceleration, "f8", "m s-2", f"{long_name} of the range acceleration"),
    )


TIME = Column("gps_time", "i4", "s", "GPS time", Kind.SECONDS)
WHOLE = replace(TIME, name="time_intg")
MICRO = Column("time_frac", "i4", "us", "fraction of the time tag", Kind.FRACTION)
NANO = replace(MICRO, units="ns")
ID = Column("GRACE_id", "u1", "1", "satellite", Kind.SATELLITE)
REFERENCE = Column("time_ref", "u1", "1", "time tag is GPS (G) or receiver (R)", Kind.LETTER, "G")
QUALITY = Column("qualflg", "u1", "1", "quality flags", Kind.BITS)
PRESENT = Column("prod_flag", "u1", "1", "optional fields that are present", Kind.BITS)
STAMP = (WHOLE, MICRO, REFERENCE, ID)

LINEAR = _each("lin_accl_{}", "f8", "m s-2", "linear acceleration (SRF)", default=None)
ANGULAR = _each("ang_accl_{}", "f8", "rad s-2", "angular acceleration (SRF)")
ACCELERATION = (
    *(TIME, ID, *LINEAR, *ANGULAR),
    *_each("acl_{}_res", "f8", "m s-2", "fit residual of the linear acceleration"),
    QUALITY,
)
QUATERNION = (
    *(TIME, ID, Column("sca_id", "u1", "1", "cameras used", default=1)),
    Column("quatangle", "f8", "1", "quaternion, scalar part", default=None),
    *(Column(f"quat{a}coeff", "f8", "1", f"quaternion, {a} part", default=None) for a in "ijk"),
    Column("qual_rss", "f8", "1", "root sum square of the formal errors"),
    QUALITY,
)
CLOCK = (
    replace(TIME, name="rcv_time", long_name="reading of the clock; add eps_time for GPS time"),
    *(ID, Column("clock_id", "i1", "1", "clock")),
    Column("eps_time", "f8", "s", "clock offset"),
    Column("eps_err", "f8", "s", "formal error of the clock offset"),
    Column("eps_drift", "f8", "1", "clock drift"),
    Column("drift_err", "f8", "1", "formal error of the clock drift"),
    QUALITY,
)
OSCILLATOR = (
    *(TIME, ID, Column("uso_id", "i1", "1", "oscillator")),
    Column("uso_freq", "f8", "Hz", "oscillator frequency"),
    *(Column(f"{band}_freq", "f8", "Hz", f"{band}-band frequency") for band in ("K", "Ka")),
    QUALITY,
)
VECTOR = (
    *(TIME, ID, Column("mag", "f8", "m", "length of the vector", default=None)),
    *_each("cos{}", "f8", "1", "direction cosine (SRF)", default=None),
    QUALITY,
)
THRUSTER = (
    *STAMP,
    Column("thrust_count", "u4", "1", "firings so far", slots=14),
    Column("on_time", "u4", "ms", "duration of this firing", slots=14),
    Column("accum_dur", "u4", "ms", "duration of all firings so far", slots=14),
    QUALITY,
)
MAGNETOMETER = (
    *STAMP,
    *(Column(f"Mfv{a}_RAW", "f4", "uT", f"magnetic field (SRF), {a.lower()}") for a in "XYZ"),
    *(Column(f"torque{n}{s}", "f4", "mA", f"current of rod {n}{s}") for s in "AB" for n in "123"),
    *_each("MF_BCalX MF_BCalY MF_BCalZ torque_cal", "f4", "1", "calibration factor {}"),
    QUALITY,
)
SENSOR = (
    Column("sensortype", "u1", "1", "voltage (V), temperature (T), current (A)", Kind.LETTER, "?"),
    Column("sensorvalue", "f8", "1", "reading, in the unit of its sensor"),
    Column("sensorname", "u1", "1", "sensor", Kind.NAME, None),
)
HEATER_SITES = """
    MEP_neg_y MEP_pos_y MEPm ICU ICU_red ACC_neg_z ACC_pos_z CFRP_pos_x CFRP_pos_x_red CFRP_neg_x
    CFRP_neg_x_red CFRP_neg_y CFRP_neg_y_red ACCSen ICU_spec MWA_neg_y MWA_neg_yoff MWA_pos_y
    MWA_pos_yoff Horn_pos_x Horn_pos_x_red HornPl HornPl_red HMWA_neg_y HMWA_pos_y RFSamp
    USO_neg_y USO_neg_y_red USO_pos_y USO_pos_y_red
"""
TEMPERATURES = tuple(
    Column(f"TEMP_{site}", "f4", "degC", f"temperature at {site}") for site in HEATER_SITES.split()
)
GYRO = (Column("gyro_id", "i1", "1", "gyroscope"), Column("FiltAng", "f8", "degree", "angle"))
MIRROR = tuple(
    Column(f"lof_{angle}", "f8", "urad", f"{angle} of the beam in the optical frame")
    for angle in ("yaw", "pitch")
)
GPS = (
    *(replace(WHOLE, name="rcvtime_intg"), replace(MICRO, name="rcvtime_frac"), ID),
    Column("prn_id", "i1", "1", "GPS satellite", default=None),
    Column("ant_id", "i1", "1", "antenna: 0 navigation, 2 occultation, 4 backup"),
    *(replace(PRESENT, type="u2"), QUALITY),
)
SIGNALS = ("CA", "L1", "L2")
GPS_FIELDS = (
    *(Column(f"{signal}_range", "f8", "m", f"{signal} pseudorange") for signal in SIGNALS),
    *(Column(f"{signal}_phase", "f8", "m", f"{signal} carrier phase") for signal in SIGNALS),
    *(Column(f"{signal}_SNR", "u2", "1", f"{signal} signal to noise") for signal in SIGNALS),
    *(Column(f"{signal}_chan", "u2", "1", f"{signal} channel") for signal in SIGNALS),
    Column("L2_raw", "f8", "m", "raw L2 carrier phase"),
    Column("Ka_phase", "f8", "1", "Ka-band phase in cycles"),
    *(Column(f"{band}_SNR", "u2", "1", f"{band}-band signal to noise") for band in ("K", "Ka")),
)
MASS_FIELDS = (
    Column("mass_thr", "f8", "kg", "satellite mass from thruster use"),
    Column("mass_thr_err", "f8", "kg", "error of mass_thr"),
    Column("mass_tnk", "f8", "kg", "satellite mass from tank readings"),
    Column("mass_tnk_err", "f8", "kg", "error of mass_tnk"),
    *(Column(f"gas_mass_thr{n}", "f8", "kg", f"gas in tank {n} from thruster use") for n in "12"),
    *(Column(f"gas_mass_tnk{n}", "f8", "kg", f"gas in tank {n} from its readings") for n in "12"),
)
TANK = Column("tank_id", "u1", "1", "tank: 1 at -x, 2 at +x", Kind.DIGIT, 1)
TANK_FIELDS = (
    Column("tank_pres", "f4", "bar", "tank pressure"),
    Column("reg_pres", "f4", "bar", "regulator pressure"),
    *_each("skin_temp skin_temp_r adap_temp boss_fixed boss_sliding", "f4", "degC", "sensor {}"),
)
GRACE_ACCELEROMETER_FIELDS = (
    *(*LINEAR, *ANGULAR),
    Column("bias_vol", "f8", "V", "bias voltage of the proof mass"),
    Column("vd", "f4", "V", "detection voltage (rms)"),
    *_each("x1_out x2_out x3_out y1_out y2_out z1_out", "f4", "m", "displacement {}"),
    *_each("tesu taicu tisu", "f4", "degC", "temperature {}"),
    *_each("v15picu v15micu vr5picu", "f4", "V", "voltage {}"),
    *_each("tcicu", "f4", "degC", "temperature {}"),
    *_each("v15psu v15msu v48psu v48msu", "f4", "V", "voltage {}"),
    Column("status", "u1", "1", "status bits", Kind.BITS),
    Column("icu_blk_nr", "u2", "1", "ICU block number"),
    Column("Tenhz_count", "i1", "1", "count of the 10 Hz clock"),
    Column("Mhz_count", "i4", "1", "count of the MHz clock"),
)
# The files state no units for these, so none are claimed.
GRACE_FO_READINGS = """
    TFEEU_IF TFEEU_REF TFEEU_X TFEEU_YZ analog_GND plus_3V3 Vp MES_Vd MES_DET_X1 MES_DET_X2
    MES_DET_X3 MES_DET_Y1 MES_DET_Y2 MES_DET_Z1 TSU_Y_plus TICUN TSU_Y_minus TSU_Z_plus TSU_Z_minus
    plus_5V TICUR plus_15V minus_15V plus_48V minus_48V
"""
GRACE_FO_ACCELEROMETER_FIELDS = (
    *_each(GRACE_FO_READINGS, "f8", "1", "reading {}"),
    Column("status", "u1", "1", "status bits (unused)", Kind.BITS),
    Column("icu_blk_nr", "i4", "1", "ICU block number"),
    Column("PPS_source", "i4", "1", "source of the second pulse"),
    Column("Sync_Qual", "i4", "1", "quality of the synchronisation"),
    Column("statusflag", "u4", "1", "status bits", Kind.BITS),
)


def _orbit(frame: str) -> Columns:
    return (
        *(TIME, ID),
        Column("coord_ref", "u1", "1", "Earth-fixed (E) or inertial (I)", Kind.LETTER, frame),
        *_each("{}pos", "f8", "m", "position", default=None),
        *_each("{}pos_err", "f8", "m", "formal error of the position"),
        *_each("{}vel", "f8", "m s-1", "velocity", default=None),
        *_each("{}vel_err", "f8", "m s-1", "formal error of the velocity"),
        QUALITY,
    )


def _ranging(fourth: Column, level: str) -> Columns:
    return (
        TIME,
        Column("biased_range", "f8", "m", "biased range"),
        Column("range_rate", "f8", "m s-1", "range rate", default=None),
        Column("range_accl", "f8", "m s-2", "range acceleration"),
        fourth,
        *_with_rates("lighttime_corr lighttime_rate lighttime_accl", "light-time correction"),
        *_with_rates("ant_centr_corr ant_centr_rate ant_centr_accl", "antenna offset correction"),
        *_each("K_A_SNR Ka_A_SNR K_B_SNR Ka_B_SNR", "u2", "1", f"{{}} in {level}"),
        QUALITY,
    )


def _time_mapping(prefix: str, fraction: str) -> Columns:
    return (
        *(replace(TIME, name="obctime", long_name="reading of the on-board clock"), ID),
        Column("TS_suppid", "i4", "1", "supplementary identifier of the time stamp"),
        Column(f"{prefix}_intg", "i4", "s", "mapped time, whole seconds past the epoch"),
        Column(f"{prefix}_frac", "i4", fraction, "mapped time, fraction"),
        *_each("first_icu_blknr final_icu_blknr", "i4", "1", "{} (-1 for none)", default=-1),
        QUALITY,
    )


def _table(follow_on: bool) -> Iterator[Layout]:
    for product, title in (
        ("ACC1B", "Accelerometer"),
        ("ACT1B", "Transformed Accelerometer"),
        ("ACH1B", "Hybrid Transplant Accelerometer"),
    ):
        yield Layout(product, title, ("ipACC1BF", 8), ACCELERATION)
    yield Layout("GNV1B", "GPS Navigation", ("ipGNV1BF", 5), _orbit("E"))
    yield Layout("GNI1B", "Intermediate GPS Navigation", ("ipGNV1BF", 5), _orbit("I"))

    ionosphere = Column("iono_corr", "f8", "m", "ionosphere correction, already applied")
    scale = Column("iono_corr", "f8", "1", "scale correction of the laser range")
    yield Layout("KBR1B", "K-Band Ranging", ("ipKBR1BF", 7), _ranging(ionosphere, "0.1 dB-Hz"))
    yield Layout("LRI1B", "LRI Range", ("ipKBR1BF", 7), _ranging(scale, "dB-Hz"))

    yield Layout("SCA1B", "Star Camera", ("ipSCA1BF", 6), QUATERNION)
    for product, title in (
        ("QSA1B", "Camera to SRF Alignment"),
        ("QSB1B", "Satellite Body to SRF Alignment"),
        ("QKS1B", "Camera to KBR Alignment"),
        ("QCP1B", "Pointing Alignment"),
    ):
        yield Layout(product, title, ("ipSCA1BF", 6), QUATERNION, on_change="sca_id", classic=True)
    for product, title in (
        ("VKB1B", "KBR Phase Centre Offset"),
        ("VCM1B", "Centre of Mass Offset"),
        ("VGN1B", "Main GPS Antenna Offset"),
        ("VGB1B", "Backup GPS Antenna Offset"),
        ("VGO1B", "Occultation Antenna Offset"),
        ("VSL1B", "Laser Reflector Offset"),
    ):
        yield Layout(product, title, ("ipXXXVOF", 9), VECTOR, on_change="qualflg", classic=True)

    yield Layout("CLK1B", "Clock Offset", ("ipCLK1BF", 17), CLOCK)
    yield Layout("LLK1B", "LRI Clock Offset", ("ipCLK1BF", 17), CLOCK)
    yield Layout("USO1B", "USO Frequency", ("ipOSCFQF", 11), OSCILLATOR, on_change="uso_id")
    mapping = _time_mapping("rcvtime", "ns") if follow_on else _time_mapping("gpstime", "us")
    yield Layout("TIM1B", "Clock", ("ipTIM1XF", 23), mapping)
    yield Layout("GPS1B", "GPS Phase and Range", ("ipGFD1XF", 1), GPS, GPS_FIELDS)

    yield Layout("THR1B", "Thruster", ("ipTHR1XF", 16), THRUSTER)
    yield Layout(
        "MAG1B", "Magnetometer and Torque Rod", ("ipMAG1XF", 15), MAGNETOMETER, text_swap=(2, 3)
    )
    yield Layout("MAS1B", "Mass", ("ipMAS1XF", 22), (*STAMP, QUALITY, PRESENT), MASS_FIELDS)
    tank = (*STAMP, TANK, QUALITY, PRESENT)
    yield Layout("TNK1B", "Tank Temperature and Pressure", ("ipTNK1XF", 18), tank, TANK_FIELDS)
    state = (*STAMP, QUALITY, replace(PRESENT, type="u4"))
    fields = GRACE_FO_ACCELEROMETER_FIELDS if follow_on else GRACE_ACCELEROMETER_FIELDS
    yield Layout("AHK1B", "Accelerometer Housekeeping", ("ipACC1AF", 4), state, fields)
    yield Layout("IHK1B", "IPU Housekeeping", ("ipIHK1XF", 20), (*STAMP, QUALITY, *SENSOR))
    heat = (*STAMP, *TEMPERATURES, QUALITY)
    yield Layout("HRT1B", "High Resolution Temperature", ("ipHRT1XF", 26), heat, classic=True)

    # These come only with YAML headers, so their numbers in a classic header are not known.
    yield Layout("IMU1B", "IMU", ("ipIMU1XF", None), (*STAMP, *GYRO, QUALITY))
    mirror = (WHOLE, NANO, ID, *MIRROR, QUALITY)
    yield Layout("LSM1B", "LRI Steering Mirror", ("ipLSM1XF", None), mirror)
    laser = (WHOLE, NANO, REFERENCE, ID, QUALITY, *SENSOR)
    yield Layout("LHK1B", "LRI Housekeeping", ("ipLHK1XF", None), laser)


def layouts_of(mission: str) -> Iterator[Layout]:
    """Yield the layouts of a mission, with the meanings of their flags."""
    for layout in _table(mission == GRACE_FO):
        meanings = {
            QUALITY.name: quality_meanings(layout.product, mission),
            PRESENT.name: {bit: column.name for bit, column in enumerate(layout.optional)},
        }
        columns = (replace(c, meanings=meanings.get(c.name, {})) for c in layout.columns)
        yield replace(layout, columns=tuple(columns))
