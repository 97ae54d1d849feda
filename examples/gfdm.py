"""GFDM (Michailow and others, 2014), whose subcarriers and subsymbols are not orthogonal."""

import numpy as np

import mcbs


class GFDM(mcbs.Scheme):
    def __init__(self, subcarriers: int = 16, subsymbols: int = 5, rolloff: float = 0.5) -> None:
        self.subcarriers, self.subsymbols, self.rolloff = subcarriers, subsymbols, rolloff
        self.frame_symbols = self.frame_chips = subcarriers * subsymbols

    def modulate(self, symbols: np.ndarray) -> np.ndarray:
        k, m = self.subcarriers, self.subsymbols
        # A raised cosine that is one subcarrier wide, and wraps round the frame.
        edge = np.clip((abs(np.fft.fftfreq(k * m)) * k - 0.5) / self.rolloff + 0.5, 0, 1)
        pulse = np.fft.ifft(np.cos(np.pi / 2 * edge) ** 2)
        waves = np.tile(np.fft.ifft(symbols.reshape(-1, 1, m, k)), m)
        return sum(waves[:, :, i] * np.roll(pulse, i * k) for i in range(m))


link = mcbs.Link(scheme=GFDM(), channel=mcbs.Rayleigh(taps=4), receiver="block_linear")
links = {"GFDM": link, "OFDM": link.replace(scheme=mcbs.OFDM(tones=80, guard=3))}
print(mcbs.simulate(links, [5, 10, 15], sweep={"scheme.rolloff": [0.1, 0.9]}, rng=1))
