_block_sizes:
  show: [k, n]
  parameters:
    k: {label: Information Bits (k), within: [1, 8448]}
    n: {label: Sent Bits (n), assert: k < n <= 1048576}

ldpc_encoder:
  like: [_block_sizes]
  label: LDPC Encoder (5G NR)
  inputs:
  - {label: in, dtype: byte}
  outputs:
  - {label: out, dtype: byte}

ldpc_decoder:
  like: [_block_sizes]
  label: LDPC Decoder (5G NR)
  parameters:
    iterations: {within: [1, 1000]}
  inputs:
  - {label: in, dtype: float}
  outputs:
  - {label: out, dtype: byte}
