# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_constellation_object
label: WC-SLP Constellation Object
category: '[WC-SLP]'
flags: [show_id, python]

parameters:
- id: constellation
  label: Constellation
  dtype: raw
  default: '"qpsk"'
  options: ['"bpsk"', '"qpsk"', '"8psk"', '"16psk"', '"16qam"', '"64qam"', '"256qam"', '"4pam"', '"16apsk"', '"32apsk"']

value: ${ wcslp.constellation_object(constellation) if 'wcslp' in globals() else digital.constellation_qpsk().base() }

asserts:
- ${ not isinstance(constellation, str) or constellation.lower().endswith(('psk', 'qam', 'pam')) }

templates:
  imports: |-
    from gnuradio import digital
    from gnuradio import wcslp
  var_make: self.${id} = ${id} = wcslp.constellation_object(${constellation})

documentation: |-
  A GNU Radio constellation with our points, in our order and at unit mean power.

  GNU Radio's own 16QAM and 8PSK number their points differently from "16qam" and "8psk". Give \
  this object to its encoders and decoders, and they agree with our blocks.

  Constellation: A name such as "16qam", a list of points or a constellation object. Pick a name \
  from the list, or type another in quotes.

file_format: 1
