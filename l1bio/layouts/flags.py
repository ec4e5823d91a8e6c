"""The meaning of each bit of `qualflg`.

GRACE-FO files list theirs in the header. GRACE files do not, so those are second-hand.
"""

from l1bio.names import GRACE_FO

_ACCELEROMETER = {
    0: "proof_mass_voltage_out_of_range",
    2: "large_fit_residual",
    3: "clock_extrapolated_beyond_5s",
    4: "clock_extrapolated_within_5s",
    5: "gap_filled_beyond_15s",
    6: "gap_filled_5s_to_15s",
    7: "gap_filled_within_5s",
}
_LASER = {0: "phase_break", 6: "gap_filled_beyond_5s", 7: "gap_filled_within_5s"}
_MICROWAVE = _LASER | {
    1: "antenna_correction_unreliable",
    2: "antenna_correction_interpolated",
    5: "time_tag_bias_corrected",
}
_OVERLAP = {
    2: "no_overlap_before_first_midnight",
    3: "no_overlap_after_first_midnight",
    4: "no_overlap_before_last_midnight",
    5: "no_overlap_after_last_midnight",
}
_SEGMENT = {0: "do_not_extrapolate_forward", 1: "do_not_extrapolate_backward"}
_HOUSEKEEPING = {6: "no_receiver_time_mapping", 7: "no_clock_correction"}
_PULSE = _HOUSEKEEPING | {0: "elapsed_time_clock", 1: "no_pulse_sync"}
_THRUSTER = _HOUSEKEEPING | {0: "on_time_not_computed", 1: "earlier_firings_unaccounted"}
_ACCELEROMETER_STATE = _PULSE | {4: "large_range_mode", 5: "time_packet_received"}
_TIME_MAPPING = {
    0: "irregular_step",
    1: "several_icu_blocks",
    2: "sync_started",
    3: "mapping_undefined",
    4: "antenna_packet_missed",
    5: "gdel_set",
    6: "mapping_failed",
}

_GRACE = {
    "ACC1B ACT1B ACH1B": _ACCELEROMETER,
    "KBR1B": _MICROWAVE | {3: _ACCELEROMETER[3], 4: _ACCELEROMETER[4]},
    "LRI1B": _LASER,
    "SCA1B": {
        0: "filled_at_epoch",
        1: "filled_within_1s",
        2: "filled_within_2s",
        3: "one_camera_only",
        4: "clock_extrapolated",
        6: "low_rate_second_camera",
        7: "low_rate_first_camera",
    },
    "GNV1B GNI1B": _OVERLAP | {7: "no_formal_errors"},
    "CLK1B LLK1B": _SEGMENT | _OVERLAP,
    "USO1B": _SEGMENT,
    "GPS1B": {
        0: "phase_break_l1",
        1: "phase_break_l2",
        2: "cycle_slip_l1",
        3: "cycle_slip_l2",
        4: "low_snr_l1",
        5: "low_snr_l2",
        6: "low_snr_k",
        7: "low_snr_ka",
    },
    "VCM1B VGB1B VGN1B VGO1B VKB1B VSL1B": {0: "for_l1", 1: "for_l2"},
    "MAS1B IHK1B IMU1B LHK1B HRT1B": _HOUSEKEEPING,
    "LSM1B": {7: _HOUSEKEEPING[7]},
    "THR1B": _THRUSTER,
    "MAG1B TNK1B": _PULSE,
    "AHK1B": _ACCELEROMETER_STATE | {2: "redundant_icu", 3: "bad_timing"},
    "TIM1B": _TIME_MAPPING,
}
_WHERE_GRACE_FO_DIFFERS = {
    "KBR1B": _MICROWAVE,
    "SCA1B": {0: "interpolated", 1: "interpolated_with_imu", 3: "one_camera_only"},
    "CLK1B": _SEGMENT | {b: name.replace("no_overlap", "smoothed") for b, name in _OVERLAP.items()},
    "THR1B": _THRUSTER | {2: "branch_1_active", 3: "branch_2_active"},
    "MAG1B": _PULSE | {2: "magnetometer_a", 3: "magnetometer_b"},
    "AHK1B": _ACCELEROMETER_STATE | {7: "no_icu_block_number"},
    "TIM1B": _TIME_MAPPING | {2: "in_sync_with_gps", 7: "sync_activated"},
}


def quality_meanings(product: str, mission: str) -> dict[int, str]:
    """Return the names of the bits that are in use, by rising bit."""
    tables = (_WHERE_GRACE_FO_DIFFERS, _GRACE) if mission == GRACE_FO else (_GRACE,)
    found = (bits for table in tables for names, bits in table.items() if product in names)
    return dict(sorted(next(found, {}).items()))
