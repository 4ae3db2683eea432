id: wcslp_frame_receiver
label: WC-SLP Frame Receiver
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
- id: payload_length
  label: Payload Length
  dtype: int
  default: '2048'
  category: Frame
  hide: part
- id: samples_per_symbol
  label: Samples/Symbol
  dtype: int
  default: '2'
  category: Frame
  hide: part
- id: rolloff
  label: Roll-off
  dtype: real
  default: '0.35'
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

asserts:
- ${ 1 <= n_users <= 32 }
- ${ n_users <= n_antennas <= 256 }
- ${ not isinstance(constellation, str) or constellation.lower().endswith(('psk', 'qam', 'pam')) }
- ${ 0 <= user < n_users }
- ${ 256 <= payload_length <= 16384 }
- ${ 2 <= samples_per_symbol <= 16 }
- ${ 0.2 <= rolloff <= 1 }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.frame_receiver(
        user=${user},
        n_users=${n_users},
        n_antennas=${n_antennas},
        constellation=${constellation},
        payload_length=${payload_length},
        samples_per_symbol=${samples_per_symbol},
        rolloff=${rolloff},
        stats_interval=${stats_interval},
    )

documentation: |-
  One user's receiver: it finds frames, recovers timing and carrier, detects the payload
  and counts errors against the test pattern.

  Connect csi to the transmitter, directly or through ZeroMQ. Both stream outputs are
  optional, but soft needs decided to be connected too. Everything but User must match the
  transmitter.

  User: Which user this is, from 0.
  Users: 1 to 32, and no more than the antennas.
  Antennas: Up to 256.
  Constellation: One from the list, another name in quotes such as "32psk", a list
      of points, or the id of a Constellation Object. Or a list with one of these for each
      user. Use the same in every block of a link.
  Stats Interval (s): The least time between stats messages.
  Payload Length: Symbols per user in a frame, 256 to 16384.
  Samples/Symbol: 2 to 16.
  Roll-off: Of the root-raised-cosine pulse, 0.2 to 1.

file_format: 1
