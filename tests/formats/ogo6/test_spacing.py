from types import SimpleNamespace

import numpy as np

from spacetape.formats.ogo6.frames import spaced_frame_ms


class Stamps(SimpleNamespace):
    def __len__(self):
        return len(self.millisecond)


def test_two_swapped_records_do_not_halve_the_bit_rate():
    stamps = Stamps(millisecond=1_000_000 + 128 * 72 * np.array([0, 2, 1, 3]))
    assert spaced_frame_ms(stamps, np.zeros(4, np.int64)).tolist() == [72] * 4
