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
- id: antenna_phase
  label: Antenna Phase
  dtype: raw
  default: '3.1416'
  category: Transmitter
  hide: part
- id: antenna_delay
  label: Antenna Delay
  dtype: raw
  default: '0.0'
  category: Transmitter
  hide: part
- id: dac_bits
  label: DAC Bits
  dtype: int
  default: '12'
  hide: none
  category: Transmitter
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
- id: carrier_offset
  label: Carrier Offset
  dtype: raw
  default: '0.01'
  hide: none
  category: Receivers
- id: clock_ppm
  label: Clock Error (ppm)
  dtype: raw
  default: '10.0'
  hide: none
  category: Receivers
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
- ${ n_users <= n_antennas <= 256 }
- ${ channel is None or (n_users, n_antennas) in [(len(h), len(h[0])) for h in (channel, channel[0]) if hasattr(h[0], "__len__")] }
- ${ 1 <= dac_bits <= 16 }
- ${ saturation > 0 }
- ${ 0.5 <= smoothness <= 10 }
- ${ 0 <= phase_noise <= 1 }
- ${ 0 <= drop_rate <= 0.01 }
- ${ drop_length >= 1 }
- ${ isinstance(antenna_gain_db, (int, float)) or (not isinstance(antenna_gain_db, str) and len(antenna_gain_db)
  in (1, n_antennas)) }
- ${ isinstance(antenna_phase, (int, float)) or (not isinstance(antenna_phase, str) and len(antenna_phase)
  in (1, n_antennas)) }
- ${ isinstance(antenna_delay, (int, float)) or (not isinstance(antenna_delay, str) and len(antenna_delay)
  in (1, n_antennas)) }
- ${ isinstance(user_delay, (int, float)) or (not isinstance(user_delay, str) and len(user_delay) in (1,
  n_users)) }
- ${ isinstance(carrier_offset, (int, float)) or (not isinstance(carrier_offset, str) and len(carrier_offset)
  in (1, n_users)) }
- ${ isinstance(clock_ppm, (int, float)) or (not isinstance(clock_ppm, str) and len(clock_ppm) in (1,
  n_users)) }
- ${ 0 <= delay_spread <= 409 }
- ${ 0 <= doppler <= 0.01 }
- ${ receiver_dc >= 0 }
- ${ channel is None or not (delay_spread or doppler) }
- ${ 0 <= leakage <= 1 }
- ${ 0 <= iq_imbalance <= 1 }
- ${ 0 <= burst_duty <= 1 }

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
    )
  callbacks:
  - set_snr_db(${snr_db})
  - set_delay_spread(${delay_spread})

documentation: |-
  Stands in for the radios: DACs, amplifiers, a channel and each user's front end. To
  go on the air, replace it with a USRP Sink and one USRP Source per user.

  Users: 1 to 32, and no more than the antennas.
  Antennas: Up to 256.
  SNR (dB): Per symbol, of a signal at r.m.s. 1 through a gain of 1.
  Channel: A users x antennas matrix, or None for one Rayleigh draw.
  Samples/Symbol: The transmitter's.
  Seed: The same seed gives the same random numbers.
  Antenna Gain (dB): Drawn within plus or minus this, or a list.
  Antenna Phase: Radians, likewise.
  Antenna Delay: Samples, drawn up to this, or a list.
  DAC Bits: 1 to 16. The DAC clips I and Q at 1.
  Saturation: The Rapp amplifier's limit.
  Smoothness: The Rapp amplifier's p, 0.5 to 10.
  User Delay: Samples, drawn up to this, or a list.
  Carrier Offset: A share of the symbol rate, drawn within plus or minus this, or a list.
  Clock Error (ppm): Likewise.
  Phase Noise: The r.m.s. phase step per symbol, in radians.
  Drop Rate: The chance per sample that a receiver starts to lose samples, up to 0.01.
  Drop Length: Samples lost each time.
  Delay Spread: R.m.s., in samples. Echoes reach five times as far. For OFDM, set
      Samples/Symbol to 1.
  Doppler: The largest shift, as a share of the symbol rate.
  Receiver DC: The magnitude of each receiver's DC.
  Leakage: The magnitude of each antenna's oscillator leakage.
  IQ Imbalance: The magnitude of each antenna's image.
  Burst Duty: The share of the time that others send.
  Bursts (dB): Their strength over the noise.
  Receiver Limit: Where each receiver clips I and Q.

file_format: 1
