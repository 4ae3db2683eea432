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
- id: beta
  label: Beta
  dtype: raw
  default: '10.0'
  hide: part
- id: power
  label: Power Budget
  dtype: raw
  default: None
  hide: part
- id: snr_control
  label: SNR Control
  dtype: string
  default: ''
- id: power_control
  label: Power Control
  dtype: string
  default: ''

asserts:
- ${ method in ('wc-slp', 'wc-slp-iterative', 'guaranteed', 'slp', 'rzf', 'zf') }

templates:
  imports: |-
    from math import inf
    from gnuradio import wcslp
  make: |-
    wcslp.control_dimmer(
        self,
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
  Greys out and marks controls while the chosen settings ignore them.

  Method: The variable that holds the method.
  Beta Control: The id of a QT GUI Range or Entry, in quotes.
  Epsilon Control: Likewise.
  Beta: The precoder's. While it is "auto", the beta control has no effect.
  Power Budget: The precoder's. It decides which of the next two has an effect.
  SNR Control: The id of the target SNR's control.
  Power Control: The id of the budget's control.

file_format: 1
