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
  Greys out and marks a GRC flowgraph's controls while the precoder's settings ignore them.

  Method: The precoder's method. Choices: "wc-slp", "wc-vp", "wc-slp-iterative", "guaranteed", \
  "slp", "rzf", "zf", "rzf-unit". Give the variable that holds it.

  Beta Control: The id, in quotes, of the QT GUI Range or Entry for β, or "" for none.

  Epsilon Control: The id of the control for ε.

  SNR Control: The id of the control for the target SNR.

  Power Control: The id of the control for the budget.

  Power Budget: The precoder's budget. It decides which of the next two controls has an effect.

  Beta: The precoder's β. While it is "auto", the control for β has no effect.

file_format: 1
