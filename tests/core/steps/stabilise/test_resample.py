import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from reelmend.core.steps.stabilise.register import Move
from reelmend.core.steps.stabilise.resample import resample

Y, X = np.indices((40, 56))


def waves(x, y):
    return (128 + 50 * np.sin(1.3 * x + 0.2 * y) + 50 * np.cos(1.1 * y - 0.4 * x))[..., None].astype(np.float32)


@given(st.floats(-6, 6), st.floats(-6, 6), st.sampled_from([1, 0.95, 1 + 0.01j, 1.02 - 0.05j]))
def test_fine_detail_lands_in_the_right_place_at_full_contrast(x, y, turn):
    reading = Move(turn, complex(x, y))
    places = reading(X + 1j * Y)
    assert np.abs(resample(waves(X, Y), reading.matrix) - waves(places.real, places.imag))[13:-14, 13:-14].max() < 2


@given(st.integers(-60, 60), st.integers(-60, 60))
def test_a_whole_pixel_shift_keeps_every_code(x, y):
    image = np.random.default_rng(0).integers(0, 65536, (40, 56, 3), np.uint16)
    mirrored = np.pad(image, ((60, 60), (60, 60), (0, 0)), "symmetric")
    assert np.array_equal(resample(image, Move(1, complex(x, y)).matrix), mirrored[60 + y :, 60 + x :][:40, :56])
