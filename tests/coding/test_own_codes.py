"""A user's code in a link, and its turns with the receiver."""

import numpy as np
import pytest

import mcbs
from links import assert_ber, on_arrays, run, small_link
from manual import Plain, Repeat
from mcbs import InputError, dsp, theory


def repeat(**members):
    return type("Repeat", (Repeat,), members)()


def test_repetition_gains_nothing_in_white_noise():
    assert_ber(run(small_link("awgn", code=Repeat()), 4, 5000), theory.ber_awgn(4))


def test_the_link_interleaves_unless_the_code_does():
    link = mcbs.Link(scheme=Plain(), channel="awgn", receiver="per_tone", code=Repeat())
    bits = dsp.random_bits((1, 1, 100), rng=1)
    mixed, plain = (
        dsp.demodulate(link.replace(code=code).transmit(bits))
        for code in (Repeat(), repeat(interleaves=True))
    )
    assert (plain == np.tile(bits, 2)).all()
    assert mixed.sum() == plain.sum()
    assert 0.3 < (mixed != plain).mean() < 0.7


def test_a_tail_costs_rate_and_the_code_may_depend_on_the_modulation():
    class Tailed(Repeat):
        def message_bits(self, length):
            return length // 2 - 2

        def encode(self, bits, *, length=None):
            return super().encode(np.pad(bits, [(0, 0), (0, 0), (0, 2)]))

        def decode(self, llr, *, bits=None):
            return super().decode(llr, bits=bits + 2)[..., :bits]

    code = repeat(for_modulation=lambda self, k: Tailed() if k == 2 else self)
    assert small_link(code=code, modulation="16qam").packet_bits == 24
    assert_ber(
        run(small_link("awgn", code=code), 4, 5000), theory.ber_awgn(4 + 10 * np.log10(10 / 12))
    )


def test_a_code_that_works_in_place_cannot_spoil_the_count():
    def encode(self, bits, *, length=None):
        bits[:] = 0
        return np.tile(bits, 2)

    assert run(small_link("awgn", code=repeat(encode=encode)), 20, 100).ber > 0.4


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"encode": lambda _, bits, length: bits}, r"Repeat.encode.*shape.*length = 24"),
        ({"encode": lambda _, bits, length: 2 * np.tile(bits, 2)}, "Repeat.encode.*must be 0 or 1"),
        ({"decode": lambda _, llr, bits: llr[..., :bits]}, "Repeat.decode.*must be 0 or 1"),
        ({"decode": lambda _, llr, bits: llr < 0}, "Repeat.decode.*shape"),
        ({"rate": 2}, "Repeat.message_bits.*rate = 2 must be"),
    ],
)
def test_what_it_returns_is_checked(members, message):
    with pytest.raises(InputError, match=message):
        run(small_link(code=repeat(**members)), 5, 10)


class Recording(mcbs.Receiver):
    takes_priors = True

    def __init__(self):
        self._priors = []

    def equalize(self, model, *, modulation="qpsk", priors=None):
        self._priors.append(priors)
        self._estimate = mcbs.PerTone().equalize(model, modulation=modulation)
        return self._estimate


@pytest.mark.parametrize("scheme", [mcbs.CIBS(spreading=4), mcbs.MCCDMA(tones=16, spreading=4)])
def test_the_decoders_llrs_come_back_in_the_order_of_the_tone_model(scheme):
    receiver = Recording()
    link = mcbs.Link(
        scheme=scheme, channel="awgn", receiver=receiver, code=Repeat(), turbo_passes=3
    )
    bits, taps, received = on_arrays(link)
    assert (link.receive(received, taps, noise_variance=0.1) == bits).all()
    assert [priors is None for priors in receiver._priors] == [True, False, False]
    assert ((receiver._priors[-1] < 0) == dsp.demodulate(receiver._estimate.symbols)).all()


class Cancelling(mcbs.ChipReceiver):
    """Subtracts the neighbours' soft symbols, then filters with the matched filter."""

    takes_priors = True

    def equalize_chips(self, frame, context):
        h = frame.taps[0, 0, 0]
        soft = np.tanh(frame.priors / 2) if frame.priors is not None else np.zeros((1, 1, 100))
        rest = frame.chips - dsp.fir(np.pad(soft, [(0, 0), (0, 0), (0, 1)]), h)
        symbols = soft + h[0] * rest[..., :-1] + h[1] * rest[..., 1:]
        doubt = np.mean(1 - soft**2, axis=-1, keepdims=True)
        return mcbs.Estimate(
            symbols=symbols, variance=frame.noise_variance + 4 * abs(h.prod()) ** 2 * doubt
        )


def test_taking_turns_takes_the_echo_away():
    channel = mcbs.FixedChannel(taps=np.sqrt([0.9, 0.1]))
    link = mcbs.Link(
        scheme=Plain(), channel=channel, receiver=Cancelling(), code=Repeat(), modulation="bpsk"
    )
    once, often = (run(link.replace(turbo_passes=n), 6, 20_000).ber for n in (1, 4))
    assert theory.ber_awgn(6) < often < 0.5 * once


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"code": Repeat(), "receiver": "block_dfe"}, "BlockDFE takes no priors"),
        ({"receiver": Recording()}, "extrinsic"),
    ],
)
def test_turns_need_both_parts(keys, message):
    with pytest.raises(InputError, match=f"turbo_passes = 2: .*{message}"):
        small_link(turbo_passes=2, **keys)
