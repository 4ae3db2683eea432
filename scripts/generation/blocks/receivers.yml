# The two frames, which the transmitters take too.

_single_carrier_frame:
  tabs:
    Frame: [payload_length, samples_per_symbol, rolloff]
  parameters:
    samples_per_symbol: {label: Samples/Symbol}
    rolloff: {label: Roll-off}

_ofdm_frame:
  show: [n_tones]
  tabs:
    Frame: [n_tones, prefix, n_symbols]
  parameters:
    n_antennas: {within: [1, 64]}
    n_tones: {assert: 'n_tones in (64, 128, 256, 512, 1024, 2048)'}
    prefix: {hide: part, assert: prefix is None or prefix <= n_tones // 4}
    n_symbols: {hide: part, assert: n_symbols is None or n_symbols % 12 == 0}

_receiver:
  like: [_constellation_for_each_user]
  show: [user, n_users, n_antennas, constellation]
  parameters:
    user: {assert: 0 <= user < n_users}
  inputs:
  - {label: in, dtype: complex}
  outputs:
  - {label: decided, dtype: byte, optional: true}
  - {label: soft, dtype: complex, optional: true}
  - {id: csi, optional: true}
  - {id: stats, optional: true}
  - {id: packets, optional: true}

frame_receiver:
  like: [_receiver, _single_carrier_frame]
  parameters:
    code: {hide: part}

ofdm_receiver:
  like: [_receiver, _ofdm_frame]
  parameters:
    n_antennas: &in_turns {help: The number of transmit antennas., assert: ''}

radio_emulator:
  like: [_sized]
  show: [snr_db, dac_bits, carrier_offset, clock_ppm]
  tabs:
    Transmitter: [antenna_gain_db, antenna_phase, antenna_delay, dac_bits, saturation, smoothness,
      leakage, iq_imbalance]
    Receivers: [user_delay, carrier_offset, clock_ppm, phase_noise, drop_rate, drop_length,
      receiver_dc, burst_duty, burst_db, receiver_limit, receiver_gain_db, adc_bits, spur_db,
      spur_frequency, agc_time, receiver_iq_imbalance, swap_iq]
  parameters:
    n_antennas: *in_turns
    channel:
      hide: part
      callback: false
      assert: >-
        channel is None or (n_users, n_antennas) in
        [(len(h), len(h[0])) for h in (channel, channel[0]) if hasattr(h[0], "__len__")]
    samples_per_symbol: {label: Samples/Symbol, within: [1, 16]}
    antenna_phase: {default: '3.1416'}
    clock_ppm: {label: Clock Error (ppm)}
    agc_time: {label: AGC Time}
    adc_bits: {label: ADC Bits}
    swap_iq: {label: Swap I and Q}
    burst_db: {label: Bursts (dB)}
    receiver_limit: {dtype: raw, imports: from math import inf}
  inputs:
  - {label: ant, dtype: complex, multiplicity: '${ n_antennas }'}
  outputs:
  - {label: user, dtype: complex, multiplicity: '${ n_users }'}
  asserts:
  - channel is None or not (delay_spread or doppler)

feedback_emulator:
  show: [delay, loss]
  parameters:
    delay: {label: Delay (frames), within: [0, .inf]}
    loss: {within: [0, 1]}
  inputs:
  - {id: in, optional: false}
  outputs:
  - {id: out, optional: false}
