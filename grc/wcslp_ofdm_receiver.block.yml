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
- id: stats_interval
  label: Stats Interval (s)
  dtype: real
  default: '1.0'
  hide: part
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
- ${ 1 <= n_users <= 32 }
- ${ n_users <= n_antennas <= 64 }
- ${ not isinstance(constellation, str) or constellation.lower().endswith(('psk', 'qam', 'pam')) }
- ${ n_tones in (64, 128, 256, 512, 1024, 2048) }
- ${ prefix is None or 4 <= prefix <= n_tones // 4 }
- ${ n_symbols is None or n_symbols in range(24, 481, 12) }
- ${ 0 <= user < n_users }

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
  One user's OFDM receiver. Connect csi to the transmitter: it carries the channel, and
  acknowledges packets. Packets leave whole, once and in order, or not at all.

  The size, the constellation and the frame must be the transmitter's.

  User: Which user this is, from 0.
  Users: 1 to 32, and no more than the antennas.
  Antennas: Up to 64.
  Constellation: One from the list, another name in quotes such as "32psk", a list of
      points, or the id of a Constellation Object. Or a list with one of these for each
      user. Use the same in every block of a link.
  Stats Interval (s): The least time between stats messages.
  Tones: The FFT's length, a power of two from 64 to 2048. 13 in 16 are used.
  Prefix: The samples within which echoes and skew must fall, up to a quarter of the tones.
      None is 16, or an eighth of the tones if that is more.
  Symbols: OFDM symbols in a payload, a multiple of 12 from 24 to 480. None is 120 at 64
      tones, and else 48.

file_format: 1
