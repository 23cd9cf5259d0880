"""Whatever a release accepted on its command line or in its files, every later one accepts."""

from reelmend.core.steps.catalogue import checked
from scripts.record_promises import RECORD, flags

PROMISED = RECORD.read_text().splitlines()


def test_every_command_keeps_its_flags():
    promised = {line for line in PROMISED if " --" in line}
    assert promised and not promised - set(flags())


def test_every_setting_keeps_its_key_its_choices_and_its_range():
    pairs = [line.split("=") for line in PROMISED if " --" not in line]
    assert pairs
    for key, value in pairs:
        assert list(checked({key: value})) == [key]
