ml_detector:
  show: [constellation]
  parameters:
    output: {options: {symbols: Symbols, llr: LLRs}}
    gain: {assert: gain != 0}
    noise_var: {within: [0, .inf], hide: "${ 'part' if output == 'llr' else 'all' }"}
  inputs:
  - {label: in, dtype: complex}
  outputs:
  - {label: out, dtype: "${ 'float' if output == 'llr' else 'byte' }"}

constellation_object:
  flags: [show_id, python]
  show: [constellation]
  parameters:
    constellation: {note: 'Pick a name from the list, or type another in quotes.'}
  # GRC itself may run on an interpreter that lacks our module. It then checks against a stand-in.
  value: >-
    ${ wcslp.constellation_object(constellation) if 'wcslp' in globals()
    else digital.constellation_qpsk().base() }
  templates:
    imports: |-
      from gnuradio import digital
      from gnuradio import wcslp
    var_make: self.${id} = ${id} = wcslp.constellation_object(${constellation})

error_rate:
  like: [_constellation_for_each_user]
  show: [n_users, constellation, interval]
  parameters:
    n_users: {default: 2}
    power_input: {dtype: enum, default: 'False', options: {'False': 'No', 'True': 'Yes'}}
    interval: {label: Interval (s), default: 1.0, within: [0, .inf]}
  inputs:
  - {label: sent, dtype: byte, multiplicity: '${ n_users }'}
  - {label: decided, dtype: byte, multiplicity: '${ n_users }'}
  - {label: power, dtype: float, hide: "${ str(power_input) != 'True' }"}
  - {id: reset, optional: true}
  outputs:
  - {id: results, optional: true}
