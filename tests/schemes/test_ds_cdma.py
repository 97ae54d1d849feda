"""DS-CDMA's transmitters and receivers against plain loops over chips."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import dense
import mcbs
from links import assert_ber, on_arrays, run
from mcbs import DSCDMA, ChipEqualizer, GuardWarning, InputError, Link, Rake, Rayleigh, dsp
from mcbs.signals.channel_estimate import ChannelEstimate
from mcbs.signals.received_frame import ReceivedFrame

N, USERS, N0 = 8, 3, 0.2
WALSH = linalg.hadamard(N) / np.sqrt(N)


def soft(scheme, receiver, received, taps, code, pilot=None, sent=None, n0=N0):
    """The estimate for one frame, and taps (rx, tx, taps)."""
    link = Link(scheme=scheme, channel=mcbs.FixedChannel(taps=taps), receiver=receiver)
    frame = ReceivedFrame(
        chips=received[None],
        length=scheme.frame_chips,
        scrambling_code=code.reshape(1, -1),
        pilot_symbols=pilot,
        sent=sent,
        csi=ChannelEstimate(taps[None, None, None]),
        noise_variance=n0,
    )
    return receiver.equalize_chips(frame, link.chain.context)


def phases(rng, *shape):
    return np.exp(2j * np.pi * rng.random(shape))


def window_matrix(taps, length):
    """From chips to a window of samples at each antenna. The first columns precede the window."""
    memory = taps.shape[-1] - 1
    return np.vstack([dense.convolution(h, length + memory)[memory:][:length] for h in taps])


@pytest.mark.parametrize("mode", ["none", "spreading", "time_reversal"])
def test_transmitter(mode, rng):
    scheme = DSCDMA(spreading=N, users=USERS, block=2, guard=3, blocks=2, transmit=mode)
    s = dense.gaussian(rng, USERS, 2, 2, scheme.tx)
    x = np.einsum("mibs,mn->sibn", s, WALSH[:USERS]).reshape(scheme.tx, 2, -1)
    if mode == "spreading":
        code = phases(rng, 2, 2, 2 * N)
        coded = dense.codeword(x, 2).swapaxes(1, 2) * code
    else:
        code = phases(rng, 2, 2 * N)
        coded = dense.codeword(x * code, scheme.tx, lambda x: x[:, ::-1].conj()).swapaxes(1, 2)
    expected = np.pad(coded, [(0, 0)] * 3 + [(0, 3)]).reshape(scheme.tx, -1)
    chips = scheme.transmit(s.reshape(1, USERS, -1), scrambling_code=code.ravel())
    assert_allclose(chips[0], expected, atol=1e-12)


@pytest.mark.parametrize("delay", [0, 4, 7, None])
def test_chip_equalizer_is_the_mmse_filter_followed_by_despreading(delay, rng):
    scheme, order = DSCDMA(spreading=N, users=USERS, blocks=4), 5
    v, taps, code = dense.gaussian(rng, 2, 40), dense.gaussian(rng, 2, 1, 3), phases(rng, 32)
    estimate = soft(scheme, ChipEqualizer(order=order, delay=delay), v, taps, code)
    h = window_matrix(taps[:, 0], order + 1)
    filters = np.linalg.solve(USERS / N * h @ h.conj().T + N0 * np.eye(len(h)), h)
    gains = np.sum(filters.conj() * h, axis=0).real
    column = gains.argmax() if delay is None else order + 2 - delay
    padded = np.pad(v, [(0, 0), (order, 0)])
    windows = [padded[:, n + order + 2 - column :][:, : order + 1].ravel() for n in range(32)]
    chips = windows @ filters[:, column].conj() / gains[column] * code.conj()
    assert_allclose(estimate.symbols[0], WALSH[:USERS] @ chips.reshape(4, N).T, atol=1e-9)


@pytest.mark.parametrize("combiner", ["mrc", "mmse", "trained"])
def test_space_time_rake(combiner, rng):
    scheme = DSCDMA(spreading=N, users=USERS, pilot=True, blocks=20, transmit="spreading")
    v, taps = dense.gaussian(rng, 2, scheme.frame_chips + 2), dense.gaussian(rng, 2, 2, 3)
    code, pilot = phases(rng, 20, 2, N), phases(rng, 20, 2)
    estimate = soft(scheme, Rake(combiner=combiner), v, taps, code, pilot.reshape(1, -1))
    delayed = np.array([v[r, lag:][:320].reshape(20, 2, N) for r in range(2) for lag in range(3)])
    z = np.einsum("fitn,itn,mn->mitf", delayed, code.conj(), WALSH)
    z = np.concatenate([z[:, :, 0], z[:, :, 1].conj()], axis=-1)
    one, two = taps.transpose(1, 0, 2).reshape(2, 6) / np.sqrt(2)
    channel = np.array([[*one, *two.conj()], [*two, *-one.conj()]]).T
    if combiner == "trained":
        weights = dense.least_squares(z[0], pilot)
        weights /= np.mean(pilot.conj() * (z[0] @ weights)).real
    else:
        late = np.hstack([np.delete(window_matrix(taps[:, a], 3), 2, axis=1) for a in range(2)])
        covariance = (USERS + 1) / N * late @ late.conj().T / 2 + N0 * np.eye(6)
        whitening = linalg.block_diag(covariance, covariance.conj())
        weights = (np.linalg.solve(whitening, channel) if combiner == "mmse" else channel).conj()
        weights /= np.diag(channel.T @ weights)
    expected = (z[1 : 1 + USERS] @ weights).reshape(USERS, -1)
    assert_allclose(estimate.symbols[0], expected, atol=1e-9)


@pytest.mark.parametrize("training", ["none", "pilot", "full"])
def test_time_reversal_chip_equalizer(training, rng):
    scheme = DSCDMA(
        spreading=N, users=USERS, pilot=True, block=20, guard=4, transmit="time_reversal"
    )
    v, taps = dense.gaussian(rng, 2, 2, 164), dense.gaussian(rng, 2, 2, 4)
    code, s = phases(rng, 160), phases(rng, 1 + USERS, 20, 2)
    receiver, rows = ChipEqualizer(order=3, delay=3, training=training), s.reshape(1, -1, 40)
    estimate = soft(scheme, receiver, v.reshape(2, -1), taps, code, rows[:, 0], rows[:, 1:])
    y = np.vstack([v[:, 0, :163], v[:, 1, 162::-1].conj()])
    windows = np.array([y[:, n : n + 4].ravel() for n in range(160)])
    z = np.einsum("mn,bn,bnf->mbf", WALSH, code.conj().reshape(20, N), windows.reshape(20, N, -1))
    if training == "none":
        one, two = taps.swapaxes(0, 1) / np.sqrt(2)
        turned = np.vstack([one, two[:, ::-1].conj()]), np.vstack([two, -one[:, ::-1].conj()])
        h = np.hstack([window_matrix(responses, 4) for responses in turned])
        covariance = (USERS + 1) / N * h @ h.conj().T + N0 * np.eye(16)
        weights = np.linalg.solve(covariance, h[:, [3, 10]]).conj()
        weights /= np.diag(h[:, [3, 10]].T @ weights)
    else:
        chips = np.einsum("mbs,mn->bns", s, WALSH[: 1 + USERS]).reshape(160, 2) * code[:, None]
        problem, known = ((z[0], s[0]), 1) if training == "pilot" else ((windows, chips), 1 + USERS)
        weights = dense.least_squares(*problem)
        weights /= np.mean(s[:known].conj() * (z[:known] @ weights)).real
    expected = (z[1 : 1 + USERS] @ weights).reshape(USERS, -1)
    assert_allclose(estimate.symbols[0], expected, atol=1e-9)


def test_decorrelator_is_the_pseudo_inverse(rng):
    scheme = DSCDMA(spreading=N, users=USERS, block=2, guard=2)
    v, taps, code = dense.gaussian(rng, 2, 18), dense.gaussian(rng, 2, 1, 3), phases(rng, 16)
    spreading = code[:, None] * np.hstack([np.kron(np.eye(2), c[:, None]) for c in WALSH[:USERS]])
    inverse = np.linalg.pinv(np.vstack([dense.convolution(h, 16) @ spreading for h in taps[:, 0]]))
    estimate = soft(scheme, mcbs.Decorrelator(), v, taps, code)
    assert_allclose(estimate.symbols.ravel(), inverse @ v.ravel(), atol=1e-10)
    assert_allclose(estimate.variance.ravel(), N0 * np.sum(abs(inverse) ** 2, axis=1))


def test_decorrelator_separates_a_full_uplink():
    link = Link(
        scheme=DSCDMA(guard=5, blocks=3),
        channel=Rayleigh(taps=4),
        receiver="decorrelator",
        modulation="16qam",
        direction="uplink",
        max_offset=2,
    )
    bits, taps, received = on_arrays(link)
    assert (link.receive(received, taps, noise_variance=0) == bits).all()
    with pytest.warns(GuardWarning, match="guard = 0"):
        link.replace(scheme=DSCDMA())


@pytest.mark.parametrize(
    ("mode", "receiver"),
    [
        ("none", Rake()),
        ("spreading", Rake(combiner="mmse")),
        ("spreading", Rake(combiner="trained")),
        ("time_reversal", ChipEqualizer(order=3, delay=1)),
        ("none", ChipEqualizer(training="pilot")),
    ],
    ids=repr,
)
def test_estimates_are_unbiased_and_have_the_variance_that_they_claim(mode, receiver, rng):
    scheme = DSCDMA(spreading=N, users=5, pilot=True, block=4000, guard=2, transmit=mode)
    taps = np.array([[[1, 0.4j, -0.3], [0.2, 0.9, 0.5j]]])[:, : scheme.tx]
    s = dsp.modulate(dsp.random_bits((1, 6, 2 * scheme.frame_symbols), rng=rng))
    code = phases(rng, scheme.frame_layout().scrambling_chips)
    chips = scheme.transmit(s[:, 1:], scrambling_code=code, pilot_symbols=s[:, 0])
    v = dsp.add_noise(dsp.fir(chips, taps), variance=0.1, rng=rng)[0]
    estimate = soft(scheme, receiver, v, taps, code, s[:, 0], n0=0.1)
    errors = estimate.symbols - s[:, 1:]
    assert abs(np.mean(errors * s[:, 1:].conj())) < 0.02
    assert np.mean(abs(errors) ** 2) == pytest.approx(estimate.variance.mean(), rel=0.1)


@pytest.mark.parametrize("receiver", [Rake(), ChipEqualizer(order=8, delay=6)], ids=repr)
def test_a_frame_of_one_symbol_meets_the_interference_of_a_long_one(receiver):
    channel = mcbs.FixedChannel(taps=[0.6, 0, 0.6j, 0, 0, -0.5])
    long = Link(scheme=DSCDMA(spreading=4, blocks=500), channel=channel, receiver=receiver)
    expected = run(long, 10, 400).ber
    assert_ber(run(long.replace(scheme=DSCDMA(spreading=4)), 10, 10_000), expected)
    apart = long.replace(scheme=DSCDMA(spreading=4, frame_gap=20))
    assert run(apart, 10, 3000).ber_high < 0.7 * expected


def test_the_matched_filter_floors_in_an_uplink():
    """An independent NumPy simulation gave 0.049 for four users."""
    scheme = DSCDMA(users=4, guard=3, scrambling=False)
    link = Link(scheme=scheme, channel=Rayleigh(taps=4), receiver="rake", direction="uplink")
    assert_ber(run(link, 60, 10_000), 0.049)


def test_receive_takes_the_echo_after_the_frame():
    channel = mcbs.FixedChannel(taps=[0, 0, 0, 0, 1])
    link = Link(scheme=DSCDMA(spreading=4, blocks=2), channel=channel, receiver="rake")
    bits, taps = dsp.random_bits((9, 4, 4), rng=0), link.draw_taps(9)
    received = link.propagate(np.pad(link.transmit(bits), [(0, 0), (0, 0), (0, 4)]), taps)
    assert (link.receive(received, taps, noise_variance=0) == bits).all()
    assert (link.receive(received[..., :8], taps, noise_variance=0) != bits).any()


@pytest.mark.parametrize(
    ("scheme", "receiver", "message"),
    [
        ({"tx": 2}, "rake", "tx = 2 and transmit = 'none'"),
        ({}, Rake(combiner="trained"), "turn on the scheme's pilot"),
        ({"pilot": True, "blocks": 3}, Rake(combiner="trained"), "at least 4"),
        ({"transmit": "spreading"}, "chip_equalizer", "cannot undo"),
        ({"transmit": "spreading"}, "decorrelator", "one transmit antenna"),
        ({}, ChipEqualizer(order=2, delay=6), "delay.* = 6 .* 0 to 5"),
    ],
)
def test_refusals(scheme, receiver, message):
    with pytest.raises(InputError, match=message):
        Link(scheme={"kind": "ds_cdma"} | scheme, channel=Rayleigh(taps=4), receiver=receiver)
