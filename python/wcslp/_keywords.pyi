# Written by scripts/generate from the parameters' declarations. Do not edit.
from typing import Any, TypedDict

from ._precoding.parameters import IterativeOptions

class Precoder(TypedDict, total=False):
    calibration: Any
    power: float | None
    distortion_var: float
    estimation_error: float
    paths: int
    level_per_tone: bool
    threads: int
    iterative: IterativeOptions | None
    peak: float | None
    dac_bits: int | None

class run_link(TypedDict, total=False):
    waveform: str
    frames: int
    seed: int
    feedback_delay: int
    feedback_loss: float
    perfect: bool
    packet_size: int
    epsilon: float
    calibration: Any
    power: float | None
    distortion_var: float
    estimation_error: float
    paths: int
    payload: str
    code: str
    retransmit: bool
    queue_length: int
    full_scale: float
    stale_after: int
    predict: bool
    peak_mode: str
    n_tones: int
    prefix: int | None
    n_symbols: int | None
    payload_length: int
    samples_per_symbol: int
    rolloff: float
    radio_snr_db: float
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

class frame_receiver(TypedDict, total=False):
    payload_length: int
    samples_per_symbol: int
    rolloff: float

class frame_transmitter(TypedDict, total=False):
    epsilon: float
    calibration: Any
    power: float | None
    distortion_var: float
    estimation_error: float
    paths: int
    payload: str
    code: str
    retransmit: bool
    queue_length: int
    full_scale: float
    stale_after: int
    predict: bool
    payload_length: int
    samples_per_symbol: int
    rolloff: float
    burst_period: float
    start_time: float
    sample_rate: float
    stats_interval: float
    max_lead: int

class ofdm_receiver(TypedDict, total=False):
    n_tones: int
    prefix: int | None
    n_symbols: int | None

class ofdm_transmitter(TypedDict, total=False):
    epsilon: float
    calibration: Any
    power: float | None
    distortion_var: float
    estimation_error: float
    paths: int
    payload: str
    code: str
    retransmit: bool
    queue_length: int
    full_scale: float
    stale_after: int
    predict: bool
    peak_mode: str
    n_tones: int
    prefix: int | None
    n_symbols: int | None
    burst_period: float
    start_time: float
    sample_rate: float
    stats_interval: float
    max_lead: int

class precoder(TypedDict, total=False):
    calibration: Any
    power: float | None
    distortion_var: float
    estimation_error: float
    paths: int
    level_per_tone: bool
    threads: int
    iterative: IterativeOptions | None
    peak: float | None
    dac_bits: int | None

class radio_emulator(TypedDict, total=False):
    snr_db: float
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

class tone_precoder(TypedDict, total=False):
    epsilon: float
    calibration: Any
    power: float | None
    distortion_var: float
    estimation_error: float
    paths: int
    level_per_tone: bool
    threads: int
