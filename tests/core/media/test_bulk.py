import errno
import os

import numpy as np
import pytest

from reelmend.core.media import bulk

direct = pytest.mark.skipif(not hasattr(os, "O_DIRECT"), reason="this system always writes through its cache")


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(bulk, "SMALLEST", 1)
    monkeypatch.setattr(bulk, "CHUNK", 4 * bulk.ALIGNMENT)
    monkeypatch.setattr(bulk, "SLOWEST", 0)


@pytest.fixture
def direct_opens(monkeypatch):
    """The files opened past the cache. Setting its first item to an error makes each such attempt raise that."""
    opened, real = [None], os.open

    def spy(path, flags, *rest, **keywords):
        if flags & os.O_DIRECT:
            opened.append(path)
            if opened[0]:
                raise opened[0]
        return real(path, flags & ~os.O_DIRECT, *rest, **keywords)

    monkeypatch.setattr(os, "open", spy)
    return opened


@pytest.mark.parametrize("seed", range(12))
def test_a_file_holds_exactly_its_parts_whatever_their_sizes(tmp_path, seed):
    rng, path = np.random.default_rng(seed), tmp_path / "frame"
    path.write_bytes(b"older and longer" * 9000)
    sizes = rng.choice([0, 1, 8, bulk.ALIGNMENT, bulk.CHUNK, bulk.CHUNK - 8, 50_001], 3)
    samples = rng.integers(0, 65536, (int(rng.integers(1, 4)), 2048, 2)).astype(">u2")
    parts = [rng.bytes(sizes[0]), samples, rng.bytes(sizes[1]), rng.bytes(sizes[2])]
    bulk.BulkWriter().write(path, parts)
    assert path.read_bytes() == b"".join(map(bytes, parts))


@direct
def test_a_file_system_that_refuses_is_asked_once(tmp_path, direct_opens):
    direct_opens[0], writer = OSError(errno.EINVAL, "Invalid argument"), bulk.BulkWriter()
    for name in "ab":
        writer.write(tmp_path / name, [b"frame"])
        assert (tmp_path / name).read_bytes() == b"frame"
    assert direct_opens[1:] == [tmp_path / "a"]


@direct
def test_a_full_disk_is_not_taken_for_a_refusal(tmp_path, direct_opens):
    direct_opens[0] = OSError(errno.ENOSPC, "No space left on device")
    with pytest.raises(OSError, match="No space"):
        bulk.BulkWriter().write(tmp_path / "a", [b"frame"])


@direct
@pytest.mark.parametrize(("slowest", "expected"), [(0, 20), (1e30, 6)])
def test_a_slow_disk_is_left_to_the_cache(tmp_path, monkeypatch, direct_opens, slowest, expected):
    monkeypatch.setattr(bulk, "SLOWEST", slowest)
    writer = bulk.BulkWriter()
    for number in range(20):
        writer.write(tmp_path / str(number), [b"frame"])
    assert len(direct_opens[1:]) == expected
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"frame"] * 20
