# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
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
- id: fold
  label: Fold
  dtype: bool
  default: 'False'
  hide: part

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
- ${ 0 <= noise_var }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.ml_detector(
        constellation=${constellation},
        output='${output}',
        gain=${gain},
        noise_var=${noise_var},
        fold=${fold},
    )
  callbacks:
  - set_gain(${gain})
  - set_noise_var(${noise_var})
  - set_fold(${fold})

documentation: |-
  One user's maximum-likelihood detector.

  It divides by the user's gain, which at small β is well below the target amplitude. The tags \
  Gain and Noise Variance, which the emulator and the frame receiver add, replace the \
  parameters. It folds the points of "wc-vp" by itself when the precoder's setting tags reach \
  it.

  Constellation: A name such as "16qam", a list of points or a constellation object. Pick a name \
  from the list, or type another in quotes, such as "32psk", or the id of a Constellation \
  Object. Use the same in every block of a link.

  Output: "symbols" gives one byte per symbol. "llr" gives one exact LLR per bit, most \
  significant first and positive for 1, as GNU Radio's decoders take them.

  Gain: The received amplitude of a unit symbol, until a tag gives it. It may be complex.

  Noise Variance: The variance of noise and interference for LLRs, until a tag gives it.

  Fold: Always folds, for points of "wc-vp" that come with no tags, as from a radio or a file.

file_format: 1
