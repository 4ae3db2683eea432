# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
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
- id: code
  label: Code
  dtype: raw
  default: None
  hide: part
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
- ${ 1 <= n_antennas <= 256 }
- ${ n_users <= n_antennas }
- ${ not isinstance(constellation, str) or constellation.lower().endswith(('psk', 'qam', 'pam')) }
- ${ 2 <= samples_per_symbol <= 16 }
- ${ 0.2 <= rolloff <= 1 }
- ${ 0 <= stats_interval }
- ${ 256 <= payload_length <= 16384 }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.frame_receiver(
        user=${user},
        n_users=${n_users},
        n_antennas=${n_antennas},
        constellation=${constellation},
        code=${code},
        stats_interval=${stats_interval},
        payload_length=${payload_length},
        samples_per_symbol=${samples_per_symbol},
        rolloff=${rolloff},
    )

documentation: |-
  One user's single-carrier receiver: finds frames, measures the channel, and detects the \
  payload. It counts errors against the test pattern.

  Connect csi to the transmitter, directly or through ZeroMQ: it carries each frame's channel \
  estimate. The stream outputs are optional: first the decided symbols, then the same symbols \
  before detection, at unit gain and tagged for ML Detector. The second needs the first to be \
  connected. The sizes, the constellation and the frame's parameters must match the \
  transmitter's.

  User: Which user this is, from 0.

  Users: The number of users. Range: 1 to 32.

  Antennas: The number of transmit antennas, which is at least the number of users. Range: 1 to \
  256.

  Constellation: A name such as "16qam", a list of points or a constellation object, or a list \
  with one of these for each user. Pick a name from the list, or type another in quotes, such as \
  "32psk", or the id of a Constellation Object. Use the same in every block of a link.

  Samples/Symbol: The samples in a symbol. Range: 2 to 16.

  Roll-off: The roll-off of the root-raised-cosine pulse. Range: 0.2 to 1.

  Code: The transmitter's code, such as "none" or "conv-1/2", if it sends packets or bytes. They \
  then leave on the port packets. Otherwise None.

  Stats Interval (s): The least number of seconds between stats messages.

  Payload Length: The symbols for each user in a frame. Range: 256 to 16384.

file_format: 1
