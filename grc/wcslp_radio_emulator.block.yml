# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_radio_emulator
label: WC-SLP Radio Emulator
category: '[WC-SLP]'
flags: [python]

parameters:
- id: n_users
  label: Users
  dtype: int
  default: '2'
- id: n_antennas
  label: Antennas
  dtype: int
  default: '4'
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '45.0'
- id: dac_bits
  label: DAC Bits
  dtype: int
  default: '12'
  category: Transmitter
- id: carrier_offset
  label: Carrier Offset
  dtype: raw
  default: '0.01'
  category: Receivers
- id: clock_ppm
  label: Clock Error (ppm)
  dtype: raw
  default: '10.0'
  category: Receivers
- id: channel
  label: Channel
  dtype: raw
  default: None
  hide: part
- id: samples_per_symbol
  label: Samples/Symbol
  dtype: int
  default: '2'
  hide: part
- id: antenna_phase
  label: Antenna Phase
  dtype: raw
  default: '3.1416'
  category: Transmitter
  hide: part
- id: agc_time
  label: AGC Time
  dtype: real
  default: '0.0'
  category: Receivers
  hide: part
- id: adc_bits
  label: ADC Bits
  dtype: raw
  default: None
  category: Receivers
  hide: ${ 'part' if adc_bits is None else 'none' }
- id: swap_iq
  label: Swap I and Q
  dtype: bool
  default: 'False'
  category: Receivers
  hide: part
- id: burst_db
  label: Bursts (dB)
  dtype: real
  default: '30.0'
  category: Receivers
  hide: part
- id: receiver_limit
  label: Receiver Limit
  dtype: raw
  default: float("inf")
  category: Receivers
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: antenna_gain_db
  label: Antenna Gain (dB)
  dtype: raw
  default: '2.0'
  category: Transmitter
  hide: part
- id: antenna_delay
  label: Antenna Delay
  dtype: raw
  default: '0.0'
  category: Transmitter
  hide: part
- id: saturation
  label: Saturation
  dtype: real
  default: '2.0'
  category: Transmitter
  hide: part
- id: smoothness
  label: Smoothness
  dtype: real
  default: '2.0'
  category: Transmitter
  hide: part
- id: user_delay
  label: User Delay
  dtype: raw
  default: '100.0'
  category: Receivers
  hide: part
- id: phase_noise
  label: Phase Noise
  dtype: real
  default: '0.001'
  category: Receivers
  hide: part
- id: drop_rate
  label: Drop Rate
  dtype: real
  default: '0.0'
  category: Receivers
  hide: part
- id: drop_length
  label: Drop Length
  dtype: int
  default: '100'
  category: Receivers
  hide: part
- id: delay_spread
  label: Delay Spread
  dtype: real
  default: '0.0'
  hide: ${ 'none' if delay_spread else 'part' }
- id: doppler
  label: Doppler
  dtype: real
  default: '0.0'
  hide: ${ 'none' if doppler else 'part' }
- id: receiver_dc
  label: Receiver DC
  dtype: real
  default: '0.0'
  category: Receivers
  hide: part
- id: leakage
  label: Leakage
  dtype: real
  default: '0.0'
  category: Transmitter
  hide: part
- id: iq_imbalance
  label: IQ Imbalance
  dtype: real
  default: '0.0'
  category: Transmitter
  hide: part
- id: burst_duty
  label: Burst Duty
  dtype: real
  default: '0.0'
  category: Receivers
  hide: part
- id: user_gain_db
  label: User Gain (dB)
  dtype: raw
  default: '0.0'
  hide: part
- id: receiver_gain_db
  label: Receiver Gain (dB)
  dtype: raw
  default: '0.0'
  category: Receivers
  hide: part
- id: spur_db
  label: Spur (dB)
  dtype: raw
  default: None
  category: Receivers
  hide: ${ 'part' if spur_db is None else 'none' }
- id: spur_frequency
  label: Spur Frequency
  dtype: real
  default: '0.16'
  category: Receivers
  hide: part
- id: receiver_iq_imbalance
  label: Receiver IQ Imbalance
  dtype: real
  default: '0.0'
  category: Receivers
  hide: part

inputs:
- label: ant
  domain: stream
  dtype: complex
  multiplicity: ${ n_antennas }

outputs:
- label: user
  domain: stream
  dtype: complex
  multiplicity: ${ n_users }

asserts:
- ${ 1 <= n_users <= 32 }
- ${ 1 <= n_antennas <= 256 }
- ${ -100 <= snr_db <= 200 }
- ${ 1 <= dac_bits <= 16 }
- ${ (len(carrier_offset) in (1, n_users) and -0.5 <= min(carrier_offset) <= max(carrier_offset) <= 0.5 if hasattr(carrier_offset, '__len__') else -0.5 <= carrier_offset <= 0.5) }
- ${ (len(clock_ppm) in (1, n_users) and -1000 <= min(clock_ppm) <= max(clock_ppm) <= 1000 if hasattr(clock_ppm, '__len__') else -1000 <= clock_ppm <= 1000) }
- ${ channel is None or (n_users, n_antennas) in [(len(h), len(h[0])) for h in (channel, channel[0]) if hasattr(h[0], "__len__")] }
- ${ 1 <= samples_per_symbol <= 16 }
- ${ (len(antenna_phase) in (1, n_antennas) and -1000 <= min(antenna_phase) <= max(antenna_phase) <= 1000 if hasattr(antenna_phase, '__len__') else -1000 <= antenna_phase <= 1000) }
- ${ 0 <= agc_time <= 1e+09 }
- ${ adc_bits is None or 2 <= adc_bits <= 16 and adc_bits == int(adc_bits) }
- ${ 0 <= burst_db <= 100 }
- ${ 1e-09 <= receiver_limit }
- ${ 0 <= seed }
- ${ (len(antenna_gain_db) in (1, n_antennas) and -300 <= min(antenna_gain_db) <= max(antenna_gain_db) <= 60 if hasattr(antenna_gain_db, '__len__') else -300 <= antenna_gain_db <= 60) }
- ${ (len(antenna_delay) in (1, n_antennas) and 0 <= min(antenna_delay) <= max(antenna_delay) <= 100000 if hasattr(antenna_delay, '__len__') else 0 <= antenna_delay <= 100000) }
- ${ 0.001 <= saturation }
- ${ 0.5 <= smoothness <= 10 }
- ${ (len(user_delay) in (1, n_users) and 0 <= min(user_delay) <= max(user_delay) <= 100000 if hasattr(user_delay, '__len__') else 0 <= user_delay <= 100000) }
- ${ 0 <= phase_noise <= 1 }
- ${ 0 <= drop_rate <= 0.01 }
- ${ 1 <= drop_length }
- ${ 0 <= delay_spread <= 409.4 }
- ${ 0 <= doppler <= 0.01 }
- ${ 0 <= receiver_dc <= 1000 }
- ${ 0 <= leakage <= 1 }
- ${ 0 <= iq_imbalance <= 1 }
- ${ 0 <= burst_duty <= 1 }
- ${ (len(user_gain_db) in (1, n_users) and -300 <= min(user_gain_db) <= max(user_gain_db) <= 60 if hasattr(user_gain_db, '__len__') else -300 <= user_gain_db <= 60) }
- ${ (len(receiver_gain_db) in (1, n_users) and -100 <= min(receiver_gain_db) <= max(receiver_gain_db) <= 100 if hasattr(receiver_gain_db, '__len__') else -100 <= receiver_gain_db <= 100) }
- ${ spur_db is None or -100 <= spur_db <= 100 }
- ${ -0.5 <= spur_frequency <= 0.5 }
- ${ 0 <= receiver_iq_imbalance <= 1 }
- ${ channel is None or not (delay_spread or doppler) }

templates:
  imports: |-
    from math import inf
    from gnuradio import wcslp
  make: |-
    wcslp.radio_emulator(
        n_users=${n_users},
        n_antennas=${n_antennas},
        samples_per_symbol=${samples_per_symbol},
        channel=${channel},
        seed=${seed},
        snr_db=${snr_db},
        antenna_gain_db=${antenna_gain_db},
        antenna_phase=${antenna_phase},
        antenna_delay=${antenna_delay},
        dac_bits=${dac_bits},
        saturation=${saturation},
        smoothness=${smoothness},
        user_delay=${user_delay},
        carrier_offset=${carrier_offset},
        clock_ppm=${clock_ppm},
        phase_noise=${phase_noise},
        drop_rate=${drop_rate},
        drop_length=${drop_length},
        delay_spread=${delay_spread},
        doppler=${doppler},
        receiver_dc=${receiver_dc},
        leakage=${leakage},
        iq_imbalance=${iq_imbalance},
        burst_duty=${burst_duty},
        burst_db=${burst_db},
        receiver_limit=${receiver_limit},
        user_gain_db=${user_gain_db},
        receiver_gain_db=${receiver_gain_db},
        adc_bits=${adc_bits},
        spur_db=${spur_db},
        spur_frequency=${spur_frequency},
        agc_time=${agc_time},
        receiver_iq_imbalance=${receiver_iq_imbalance},
        swap_iq=${swap_iq},
    )
  callbacks:
  - set_snr_db(${snr_db})
  - set_delay_spread(${delay_spread})
  - set_doppler(${doppler})
  - set_user_gain_db(${user_gain_db})
  - set_receiver_gain_db(${receiver_gain_db})

documentation: |-
  DACs, amplifiers, a channel and each user's front end: antennas in, users out.

  To go on the air, replace it with a USRP Sink, and a USRP Source for each user.

  Users: The number of users. Range: 1 to 32.

  Antennas: The number of transmit antennas. Range: 1 to 256.

  SNR (dB): Sets the noise: the SNR per symbol that a signal of r.m.s. 1 has after a gain of 1. \
  Range: -100 to 200 dB.

  DAC Bits: The bits of the DACs, which clip I and Q at ±1. Range: 1 to 16.

  Carrier Offset: Each user's carrier offset is drawn within ± this, or taken from a list. \
  Range: -0.5 to 0.5 cycles per symbol.

  Clock Error (ppm): Each user's sample-clock error is drawn within ± this, or taken from a \
  list. Range: -1000 to 1000 ppm.

  Channel: Shape (users, antennas) or (taps, users, antennas), or None for a Rayleigh draw.

  Samples/Symbol: The single-carrier transmitter's, or 1 for OFDM. Range: 1 to 16.

  Antenna Phase: Each antenna's phase is drawn within ± this, or taken from a list. Range: -1000 \
  to 1000 radians.

  AGC Time: The time constant of an automatic gain control in each receiver, or 0 for none. \
  Unit: samples.

  ADC Bits: The bits of the receivers' ADCs, whose full scale is receiver_limit, or 1 without \
  one. Range: 2 to 16.

  Swap I and Q: Whether the receivers' I and Q are swapped.

  Bursts (dB): The interfering bursts' power over the noise. Range: 0 to 100 dB.

  Receiver Limit: The level at which each receiver clips I and Q.

  Seed: The same seed gives the same random numbers on every run.

  Antenna Gain (dB): Each antenna's gain is drawn within ± this, or taken from a list. Range: \
  -300 to 60 dB.

  Antenna Delay: Each antenna's delay is drawn up to this, or taken from a list. Range: 0 to \
  100000 samples.

  Saturation: The amplifiers' largest output; full scale is 1.

  Smoothness: The p of Rapp's amplifier model; a larger p saturates abruptly. Range: 0.5 to 10.

  User Delay: Each user's delay is drawn up to this, or taken from a list. Range: 0 to 100000 \
  samples.

  Phase Noise: The r.m.s. step per symbol of each user's phase. Range: 0 to 1 radians.

  Drop Rate: The chance per sample that a receiver starts to lose samples. Range: 0 to 0.01.

  Drop Length: The samples lost in each such drop.

  Delay Spread: The r.m.s. delay spread of the random channel; its echoes reach five times as \
  far. Range: 0 to 409.4 samples.

  Doppler: The largest Doppler shift of the random channel. Range: 0 to 0.01 cycles per symbol.

  Receiver DC: Each receiver's DC offset. Range: 0 to 1000.

  Leakage: The magnitude of each antenna's oscillator leakage. Range: 0 to 1.

  IQ Imbalance: Each antenna's IQ imbalance, as its image's relative magnitude. Range: 0 to 1.

  Burst Duty: The share of the time with interference, in bursts of 200 samples. Range: 0 to 1.

  User Gain (dB): The gain of each user's path is drawn within ± this, or taken from a list. \
  Range: -300 to 60 dB.

  Receiver Gain (dB): Each receiver's gain on signal and noise is drawn within ± this, or taken \
  from a list. Range: -100 to 100 dB.

  Spur (dB): The power of a spur, which is a steady tone in each receiver, over that of the \
  noise. Range: -100 to 100 dB.

  Spur Frequency: The spur's frequency. Range: -0.5 to 0.5 cycles per sample.

  Receiver IQ Imbalance: Each receiver's IQ imbalance, as its image's relative magnitude. Range: \
  0 to 1.

file_format: 1
