# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_ofdm_receiver
label: WC-SLP OFDM Receiver
category: '[WC-SLP]'
flags: [python]

parameters:
- id: user
  label: User
  dtype: int
  default: '0'
- id: n_users
  label: Users
  dtype: int
  default: '2'
- id: n_antennas
  label: Antennas
  dtype: int
  default: '4'
- id: constellation
  label: Constellation
  dtype: raw
  default: '"qpsk"'
  options: ['"bpsk"', '"qpsk"', '"8psk"', '"16psk"', '"16qam"', '"64qam"', '"256qam"', '"4pam"', '"16apsk"', '"32apsk"']
- id: n_tones
  label: Tones
  dtype: int
  default: '64'
  category: Frame
- id: prefix
  label: Prefix
  dtype: raw
  default: None
  category: Frame
  hide: part
- id: n_symbols
  label: Symbols
  dtype: raw
  default: None
  category: Frame
  hide: part
- id: stats_interval
  label: Stats Interval (s)
  dtype: real
  default: '1.0'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: decided
  domain: stream
  dtype: byte
  optional: true
- label: soft
  domain: stream
  dtype: complex
  optional: true
- id: csi
  domain: message
  optional: true
- id: stats
  domain: message
  optional: true
- id: packets
  domain: message
  optional: true

asserts:
- ${ 0 <= user < n_users }
- ${ 1 <= n_users <= 32 }
- ${ 1 <= n_antennas <= 64 }
- ${ not isinstance(constellation, str) or constellation.lower().endswith(('psk', 'qam', 'pam')) }
- ${ 64 <= n_tones <= 2048 }
- ${ n_tones in (64, 128, 256, 512, 1024, 2048) }
- ${ prefix is None or 4 <= prefix <= 512 and prefix == int(prefix) }
- ${ prefix is None or prefix <= n_tones // 4 }
- ${ n_symbols is None or 24 <= n_symbols <= 480 and n_symbols == int(n_symbols) }
- ${ n_symbols is None or n_symbols % 12 == 0 }
- ${ 0 <= stats_interval }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.ofdm_receiver(
        user=${user},
        n_users=${n_users},
        n_antennas=${n_antennas},
        constellation=${constellation},
        stats_interval=${stats_interval},
        n_tones=${n_tones},
        prefix=${prefix},
        n_symbols=${n_symbols},
    )

documentation: |-
  One user's OFDM receiver: finds frames, measures the channel, and detects the payload.

  Connect csi to the transmitter: it carries each frame's channel estimate, as an impulse \
  response, and acknowledges packets. Packets leave on the port packets whole, once and in \
  order, or not at all; the frame's header names their code. The optional stream outputs are \
  those of Frame Receiver. The size, the constellation and the frame must be the transmitter's.

  User: Which user this is, from 0.

  Users: The number of users. Range: 1 to 32.

  Antennas: The number of transmit antennas. Range: 1 to 64.

  Constellation: A name such as "16qam", a list of points or a constellation object, or a list \
  with one of these for each user. Pick a name from the list, or type another in quotes, such as \
  "32psk", or the id of a Constellation Object. Use the same in every block of a link.

  Tones: The FFT's length, a power of two; 13 in 16 of the tones are used. Range: 64 to 2048.

  Prefix: The cyclic prefix, within which echoes and skew must fall, up to a quarter of the \
  tones; None is 16, or an eighth of the tones if that is more. Range: 4 to 512 samples.

  Symbols: The OFDM symbols in a payload, a multiple of 12; None is 120 at 64 tones, and else \
  48. Range: 24 to 480.

  Stats Interval (s): The least number of seconds between stats messages.

file_format: 1
