"""A recording through GNU Radio's channel model. It runs on the Python that has GNU Radio."""

import sys

from gnuradio import blocks, channels, gr

flow = gr.top_block()
flow.connect(
    blocks.file_source(gr.sizeof_gr_complex, sys.argv[1]),
    blocks.delay(gr.sizeof_gr_complex, 12345),
    channels.channel_model(
        noise_voltage=0.15,
        frequency_offset=0.004,
        epsilon=1.00003,
        taps=[0.8, 0, 0, 0.3j, 0, 0, 0, 0, 0, -0.25, 0.1],
        noise_seed=1,
    ),
    blocks.add_const_cc(0.05 - 0.03j),
    blocks.complex_to_interleaved_char(False, 64.0),
    blocks.file_sink(gr.sizeof_char, sys.argv[2]),
)
flow.run()
