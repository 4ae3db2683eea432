antenna_plot:
  show: [peak, n_points]
  parameters:
    peak: {assert: peak is None or peak > 0}
    n_points: {within: [1, .inf]}
  inputs:
  - {label: in, dtype: complex}

ber_plot:
  inputs:
  - {id: results, optional: false}

channel_plot:
  like: [_sized]
  show: [n_tones]
  parameters:
    n_antennas: {within: [1, 64]}
    n_tones: {within: [16, 2048]}
  inputs:
  - {id: csi, optional: false}

control_dimmer:
  flags: [python, need_qt_gui]
  show: [method, beta_control, epsilon_control, snr_control, power_control]
  parameters:
    flowgraph: {field: false, code: self}
    method: {default: wc-slp, note: Give the variable that holds it.}
    power: {hide: part}

readout:
  inputs:
  - {id: results, optional: false}
  - {id: stats, optional: true}

region_plot:
  show: [constellation, n_inputs, n_points]
  parameters:
    n_inputs: {within: [1, 32]}
    n_points: {within: [1, .inf]}
  inputs:
  - {label: in, dtype: complex, multiplicity: '${ n_inputs }'}
