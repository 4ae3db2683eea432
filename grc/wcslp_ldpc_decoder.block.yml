# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_ldpc_decoder
label: WC-SLP LDPC Decoder (5G NR)
category: '[WC-SLP]'
flags: [python]

parameters:
- id: k
  label: Information Bits (k)
  dtype: int
  default: '1000'
- id: n
  label: Sent Bits (n)
  dtype: int
  default: '2000'
- id: iterations
  label: Iterations
  dtype: int
  default: '20'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: float

outputs:
- label: out
  domain: stream
  dtype: byte

asserts:
- ${ 1 <= k <= 8448 }
- ${ k < n <= 1048576 }
- ${ 1 <= iterations <= 1000 }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.ldpc_decoder(
        k=${k},
        n=${n},
        iterations=${iterations},
    )

documentation: |-
  Decodes each n LLRs into k bits, one in each byte, as wcslp.Ldpc does.

  LLRs are positive for 1, as ML Detector gives them, and the stream must start with a block's \
  first. A block that did not become a codeword still goes out, with the tag ldpc_failed on its \
  first bit. Its method stats() gives the counts blocks and failed_blocks.

  Information Bits (k): The same as in the encoder. Range: 1 to 8448.

  Sent Bits (n): The same as in the encoder.

  Iterations: The most that a block may take. It stops as soon as it is a codeword. Range: 1 to \
  1000.

file_format: 1
