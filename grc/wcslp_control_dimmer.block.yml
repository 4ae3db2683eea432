# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_control_dimmer
label: WC-SLP Control Dimmer
category: '[WC-SLP]'
flags: [python, need_qt_gui]

parameters:
- id: method
  label: Method
  dtype: string
  default: wc-slp
  options: [wc-slp, wc-vp, wc-slp-iterative, guaranteed, slp, rzf, zf, rzf-unit]
- id: beta_control
  label: Beta Control
  dtype: string
  default: ''
- id: epsilon_control
  label: Epsilon Control
  dtype: string
  default: ''
- id: snr_control
  label: SNR Control
  dtype: string
  default: ''
- id: power_control
  label: Power Control
  dtype: string
  default: ''
- id: power
  label: Power Budget
  dtype: raw
  default: None
  hide: part
- id: beta
  label: Beta
  dtype: raw
  default: '10.0'
  hide: part

asserts:
- ${ method in ('wc-slp', 'wc-vp', 'wc-slp-iterative', 'guaranteed', 'slp', 'rzf', 'zf', 'rzf-unit') }

templates:
  imports: |-
    from math import inf
    from gnuradio import wcslp
  make: |-
    wcslp.control_dimmer(
        flowgraph=self,
        method=${method},
        beta_control=${beta_control},
        epsilon_control=${epsilon_control},
        beta=${beta},
        power=${power},
        snr_control=${snr_control},
        power_control=${power_control},
    )
  callbacks:
  - set_method(${method})
  - set_beta(${beta})
  - set_power(${power})

documentation: |-
  Disables and marks a GRC flowgraph's controls while they would do nothing.

  Method: What the precoder is given. Choices: "wc-slp", "wc-vp", "wc-slp-iterative", \
  "guaranteed", "slp", "rzf", "zf", "rzf-unit". Give the variable that holds it.

  Beta Control: The ids of QT GUI Range or Entry blocks, or "" for none.

  Epsilon Control: The ids of QT GUI Range or Entry blocks, or "" for none.

  SNR Control: The ids of QT GUI Range or Entry blocks, or "" for none.

  Power Control: The ids of QT GUI Range or Entry blocks, or "" for none.

  Power Budget: What the precoder is given.

  Beta: What the precoder is given.

file_format: 1
