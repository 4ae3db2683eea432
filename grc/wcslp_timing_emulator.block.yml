# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_timing_emulator
label: WC-SLP Timing Emulator
category: '[WC-SLP]'
flags: [python]

parameters:
- id: n_antennas
  label: Antennas
  dtype: int
  default: '4'
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 1e5
- id: latency
  label: Latency (s)
  dtype: real
  default: '0.0'
- id: start_time
  label: Start Time (s)
  dtype: real
  default: '0.5'
  hide: part
- id: buffer_length
  label: Buffer Length
  dtype: int
  default: '131072'
  hide: part

inputs:
- label: ant
  domain: stream
  dtype: complex
  multiplicity: ${ n_antennas }

outputs:
- label: ant
  domain: stream
  dtype: complex
  multiplicity: ${ n_antennas }
- id: async_msgs
  domain: message
  optional: true

asserts:
- ${ 1 <= n_antennas <= 256 }
- ${ 1 <= sample_rate <= 1e+09 }
- ${ 0 <= latency }
- ${ 0 <= start_time }
- ${ 1 <= buffer_length <= 1e+07 }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.timing_emulator(
        n_antennas=${n_antennas},
        sample_rate=${sample_rate},
        latency=${latency},
        start_time=${start_time},
        buffer_length=${buffer_length},
    )

documentation: |-
  Keeps time as a USRP Sink with a start time does. Put it before Radio Emulator.

  Each sample has its moment on the air. One that comes too late for it is replaced by zero, and \
  later ones keep their moments. Connect async_msgs to the transmitter, as a USRP Sink's.

  Antennas: The number of transmit antennas. Range: 1 to 256.

  Sample Rate: The samples a second on each antenna.

  Latency (s): The seconds from a sample's moment to its output, as a receiver's buffers add.

  Start Time (s): The seconds from the flowgraph's start to the first sample's moment.

  Buffer Length: How many samples the radio takes ahead of their moments.

file_format: 1
