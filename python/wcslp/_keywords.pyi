# Written by scripts/generate from the parameters' declarations. Do not edit.
from typing import Any, TypedDict

from typing_extensions import Unpack as Unpack

from ._precoding.parameters import IterativeOptions

class _calibration_etc(TypedDict, total=False):
    calibration: Any
    power: float | None
    distortion_var: float
    estimation_error: float
    paths: int

class _level_per_tone_etc(TypedDict, total=False):
    level_per_tone: bool
    threads: int

class _iterative_etc(TypedDict, total=False):
    iterative: IterativeOptions | None
    peak: float | None
    dac_bits: int | None

class _payload_etc(TypedDict, total=False):
    payload: str
    code: str
    retransmit: bool
    queue_length: int
    full_scale: float
    stale_after: int
    predict: bool

class _peak_mode_etc(TypedDict, total=False):
    peak_mode: str
    adapt: bool

class _n_tones_etc(TypedDict, total=False):
    n_tones: int
    prefix: int | None
    n_symbols: int | None

class _payload_length_etc(TypedDict, total=False):
    payload_length: int
    samples_per_symbol: int
    rolloff: float

class _antenna_gain_db_etc(TypedDict, total=False):
    antenna_gain_db: Any
    antenna_phase: Any
    antenna_delay: Any
    dac_bits: int
    saturation: float
    smoothness: float
    user_delay: Any
    carrier_offset: Any
    clock_ppm: Any
    phase_noise: float
    drop_rate: float
    drop_length: int
    delay_spread: float
    doppler: float
    receiver_dc: float
    leakage: float
    iq_imbalance: float
    burst_duty: float
    burst_db: float
    receiver_limit: float
    user_gain_db: Any
    receiver_gain_db: Any
    adc_bits: int | None
    spur_db: float | None
    spur_frequency: float
    agc_time: float
    receiver_iq_imbalance: float
    swap_iq: bool

class _burst_period_etc(TypedDict, total=False):
    burst_period: float
    start_time: float
    sample_rate: float
    stats_interval: float
    max_lead: int

class Precoder(_calibration_etc, _level_per_tone_etc, _iterative_etc, total=False): ...

class run_link(_calibration_etc, _payload_etc, _peak_mode_etc, _n_tones_etc, _payload_length_etc, _antenna_gain_db_etc, total=False):
    waveform: str
    frames: int
    seed: int
    feedback_delay: int
    feedback_loss: float
    perfect: bool
    packet_size: int
    epsilon: float
    radio_snr_db: float

class run_sweep(TypedDict, total=False):
    size: Any
    constellation: Any
    code_rate: Any
    tones: Any
    delay_spread: Any
    distortion_model: Any
    distortion_var: Any
    epsilon: Any
    estimation_error: Any
    method: Any
    beta: Any
    paths: Any
    level_per_tone: Any
    limit: Any
    amplifier: Any
    dac_bits: Any
    backoff_db: Any
    peak_db: Any
    power_db: Any
    snr_db: Any
    seed: int
    symbols: int
    max_channels: int
    target_errors: int
    min_channels: int

class frame_receiver(_payload_length_etc, total=False): ...

class frame_transmitter(_calibration_etc, _payload_etc, _payload_length_etc, _burst_period_etc, total=False):
    epsilon: float

class ofdm_receiver(_n_tones_etc, total=False): ...

class ofdm_transmitter(_calibration_etc, _payload_etc, _peak_mode_etc, _n_tones_etc, _burst_period_etc, total=False):
    epsilon: float

class precoder(_calibration_etc, _level_per_tone_etc, _iterative_etc, total=False): ...

class radio_emulator(_antenna_gain_db_etc, total=False):
    snr_db: float

class tone_precoder(_calibration_etc, _level_per_tone_etc, total=False):
    epsilon: float
