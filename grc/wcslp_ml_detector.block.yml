id: wcslp_ml_detector
label: WC-SLP ML Detector
category: '[WC-SLP]'
flags: [python]

parameters:
- id: constellation
  label: Constellation
  dtype: raw
  default: '"qpsk"'
  options: ['"bpsk"', '"qpsk"', '"8psk"', '"16psk"', '"16qam"', '"64qam"', '"256qam"', '"4pam"', '"16apsk"', '"32apsk"']
- id: output
  label: Output
  dtype: enum
  default: symbols
  options: [symbols, llr]
  option_labels: [Symbols, LLRs]
  hide: part
- id: gain
  label: Gain
  dtype: complex
  default: '1.0'
  hide: part
- id: noise_var
  label: Noise Variance
  dtype: real
  default: '1.0'
  hide: ${ 'part' if output == 'llr' else 'all' }

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: ${ 'float' if output == 'llr' else 'byte' }

asserts:
- ${ not isinstance(constellation, str) or constellation.lower().endswith(('psk', 'qam', 'pam')) }
- ${ gain != 0 }
- ${ noise_var >= 0 }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.ml_detector(
        constellation=${constellation},
        output='${output}',
        gain=${gain},
        noise_var=${noise_var},
    )
  callbacks:
  - set_gain(${gain})
  - set_noise_var(${noise_var})

documentation: |-
  One user's maximum-likelihood detector. The gain and noise_var tags from the Channel
  Emulator or the Frame Receiver replace the parameters.

  Constellation: One from the list, another name in quotes such as "32psk", a list
      of points, or the id of a Constellation Object. Use the same in every block of a
      link.
  Output: One byte per symbol, or one LLR per bit: most significant first, and positive
      for 1.
  Gain: The received amplitude of a unit symbol, until a tag gives it.
  Noise Variance: For LLRs, until a tag gives it.

file_format: 1
