"""The largest sizes accepted. They lie well above real use, and below what exhausts memory."""

import os

TONES = 1 << 16
SPREADING = 1 << 12
TAPS = 1 << 16
ANTENNAS = 1 << 10
#: Of a precoder kept as a matrix, and of the block in a block equalizer.
MATRIX_SIDE = 1 << 12
#: Chips in a frame, times receive antennas.
FRAME_SAMPLES = 1 << 24
#: Of the largest Doppler shift, in a frame.
DOPPLER_TURNS = 256
#: The weights that an equalizer solves for at once.
WEIGHTS = 1 << 10
#: In a file of measured responses.
MEASURED_TAPS = 1 << 26
#: Of a scenario, a profile or results.
TEXT_BYTES = 1 << 30
POINTS = 10_000
#: Of all curves and swept values in a run.
ALL_POINTS = 250_000
WORKERS = 1 << 10
EBN0_DB = (-200.0, 400.0)
#: Any count that only memory limits.
ANY = (1 << 63) - 1
#: Of one array: the machine's memory, where it tells.
ARRAY_BYTES = (
    os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else 1 << 40
)
#: Of a parity-check matrix: its rows or its columns, its ones, and its alist file.
CODE_SIDE, CODE_ONES, ALIST_BYTES = 1 << 18, 1 << 22, 1 << 26
