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

# GRC itself may run on an interpreter that lacks our module. It then checks against a stand-in.
value: ${ wcslp.constellation_object(constellation) if 'wcslp' in globals() else digital.constellation_qpsk().base() }

templates:
  imports: |-
    from gnuradio import digital
    from gnuradio import wcslp
  var_make: self.${id} = ${id} = wcslp.constellation_object(${constellation})

documentation: |-
  One of our constellations as a GNU Radio object. Give its id to our blocks and to GNU
  Radio's encoders and decoders alike. The stock 16QAM and 8PSK objects number their points
  differently from our "16qam" and "8psk", so the two must not be mixed.

  Constellation: A name from the list, or a list of points. They get unit mean power.

file_format: 1
