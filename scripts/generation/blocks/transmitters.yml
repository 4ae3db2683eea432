_transmitter:
  like: [_precodes]
  show: [payload, full_scale]
  tabs:
    Bursts: [burst_period, start_time, sample_rate]
  parameters:
    snr_db: {assert: str(snr_db) != 'auto'}
    payload: {options: {pattern: Test pattern, streams: Streams, packets: Packets, bytes: Bytes}}
    code:
      hide: ${ 'none' if payload in ('packets', 'bytes') else 'all' }
      code: "'${code if payload in (\"packets\", \"bytes\") else \"none\"}'"
    retransmit:
      hide: ${ 'none' if payload in ('packets', 'bytes') else 'all' }
      code: ${retransmit if payload in ("packets", "bytes") else False}
    queue_length:
      hide: ${ 'part' if payload in ('packets', 'bytes') else 'all' }
      note: Dropped packets are counted.
    full_scale: {note: The stats port reports by how much frames were scaled down.}
    burst_period:
      label: Burst Period (s)
      note: Bursts carry the tags tx_sob, tx_time, packet_len and tx_eob.
    start_time: {label: Start Time (s)}
    sample_rate: {default: '1e6'}
  inputs:
  - label: user
    dtype: byte
    multiplicity: ${ n_users }
    hide: ${ payload not in ('streams', 'bytes') }
  - {id: csi, optional: false}
  - {id: packets, multiplicity: '${ n_users }', optional: true, hide: "${ payload != 'packets' }"}
  - {id: async_msgs, optional: true}
  outputs:
  - {label: ant, dtype: complex, multiplicity: '${ n_antennas }'}
  - {id: stats, optional: true}

frame_transmitter:
  like: [_transmitter, _single_carrier_frame]
  asserts:
  - burst_period == 0 or burst_period * sample_rate > payload_length * samples_per_symbol
  parameters:
    method: {without: [wc-vp]}

ofdm_transmitter:
  like: [_transmitter, _ofdm_frame]
  parameters:
    n_antennas:
      help: The number of transmit antennas; without adapt, at least the number of users.
      assert: adapt or n_users <= n_antennas
    constellation: {hide: "${ 'all' if adapt else 'none' }"}
    method:
      options: {auto: auto}
      assert: adapt or method != 'auto'
      note: With adapt, auto chooses among wc-vp, wc-slp and rzf-unit for each frame.
    snr_db: {hide: "${ 'all' if adapt else 'none' if power is None else 'part' }"}
    adapt:
      hide: ${ 'none' if payload in ('packets', 'bytes') else 'part' }
      assert: not adapt or payload in ('packets', 'bytes')
    distortion_var: {hide: part}
    estimation_error: {hide: part}
    code: {note: The receivers read it from the frame's header.}
    peak_mode:
      note: The last two also bound the waveform between the samples, and are slower.
      options: {scale: Scale, clip: Clip and filter, joint: Joint}
      hide: ${ 'part' if peak_mode == 'scale' else 'none' }
      assert: peak_mode == 'scale' or method not in ('guaranteed', 'wc-slp-iterative', 'wc-vp')

tone_precoder:
  like: [_precodes]
  show: [noise_var, fft_len]
  tabs:
    Carriers: [fft_len, occupied_carriers, pilot_carriers, sync_words, length_tag, shifted]
  parameters:
    snr_db: {assert: str(snr_db) != 'auto'}
    distortion_var: {hide: part}
    estimation_error: {hide: part}
    fft_len: {within: [2, 2048]}
    occupied_carriers: {default: '[[k for k in range(-26, 27) if k not in (-21, -7, 0, 7, 21)]]'}
  inputs:
  - {label: user, dtype: complex, vlen: '${ fft_len }', multiplicity: '${ n_users }'}
  - {id: csi, optional: true}
  outputs:
  - {label: ant, dtype: complex, vlen: '${ fft_len }', multiplicity: '${ n_antennas }'}
  - {id: stats, optional: true}

pdu_aligner:
  show: [n_users, length_tag]
  parameters:
    queue_length: {within: [1, .inf]}
  inputs:
  - {id: symbols, multiplicity: '${ n_users }', optional: true}
  outputs:
  - {label: user, dtype: byte, multiplicity: '${ n_users }'}

channel_recorder:
  show: [path, n_users, n_antennas]
  parameters:
    path: {label: File, dtype: file_save}
  inputs:
  - {id: csi, optional: false}

timing_emulator:
  show: [n_antennas, sample_rate, latency]
  parameters:
    n_antennas: {help: The number of transmit antennas., assert: null}
    sample_rate: {default: '1e5', within: [1, 1.0e+9]}
    latency: {label: Latency (s), within: [0, .inf]}
    start_time: {label: Start Time (s), within: [0, .inf]}
    buffer_length: {within: [1, 10000000]}
  inputs:
  - {label: ant, dtype: complex, multiplicity: '${ n_antennas }'}
  outputs:
  - {label: ant, dtype: complex, multiplicity: '${ n_antennas }'}
  - {id: async_msgs, optional: true}

usrp_monitor:
  inputs:
  - {id: async_msgs, optional: false}
  outputs:
  - {id: stats, optional: true}

link_monitor:
  inputs:
  - {id: stats, optional: false}
