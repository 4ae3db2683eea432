id: wcslp_control_dimmer
label: WC-SLP Control Dimmer
category: '[WC-SLP]'
flags: [python, need_qt_gui]

parameters:
- id: method
  label: Method
  dtype: string
  default: wc-slp
  options: [wc-slp, wc-slp-iterative, guaranteed, slp, rzf, zf]
- id: beta_control
  label: Beta Control
  dtype: string
  default: ''
- id: epsilon_control
  label: Epsilon Control
  dtype: string
  default: ''

asserts:
- ${ method in ('wc-slp', 'wc-slp-iterative', 'guaranteed', 'slp', 'rzf', 'zf') }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.control_dimmer(
        self,
        method=${method},
        beta_control=${beta_control},
        epsilon_control=${epsilon_control},
    )
  callbacks:
  - set_method(${method})

documentation: |-
  Greys out and marks the beta and epsilon controls while the chosen method ignores them.

  Method: The variable that holds the method.
  Beta Control: The id of a QT GUI Range or Entry, in quotes.
  Epsilon Control: Likewise.

file_format: 1
