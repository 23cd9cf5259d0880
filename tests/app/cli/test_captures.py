import json

from reelmend.app.cli.dispatch import dispatch
from support.captures import captures
from support.media import write_frames


def test_info_says_what_a_capture_is_and_what_to_try(tmp_path, capsys):
    write_frames(tmp_path / "scan", images=captures()[1][:1])
    assert dispatch(["info", str(tmp_path / "scan")]) == 0
    assert "a raw capture of Super 8 film; try --preset home-movie" in capsys.readouterr().out
    assert dispatch(["info", str(tmp_path / "scan"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out).items() >= {"capture": "Super 8", "negative": False}.items()
