"""What the operator can say about a source that its files leave unsaid or get wrong."""

from pathlib import Path
from typing import Literal

from reelmend.core.base.settings import Section, Settings, setting


class SourceSettings(Settings):
    transfer: Literal["auto", "display", "log", "linear"] = setting(
        "auto", "Transfer", "How code values relate to light; auto believes the file."
    )
    matrix: Literal["auto", "601", "709", "2020"] = setting(
        "auto", "Colour matrix", "For YUV video; auto believes the file, or takes BT.709 for HD and BT.601 below."
    )
    range: Literal["auto", "limited", "full"] = setting(
        "auto", "Range", "Whether black and white are 16 and 235, or 0 and 255; auto believes the file."
    )
    cadence: Literal["source", "film"] = setting(
        "source", "Cadence", "With film, pull-down and repeated frames are undone, and each film frame is shown once."
    )
    fields: Literal["auto", "progressive", "top", "bottom"] = setting(
        "auto",
        "Fields",
        "Whole frames, or interlaced with that field first; auto goes by the picture and the file.",
        advanced=True,
    )
    brackets: int = setting(
        1,
        "Exposures a frame",
        "With more than 1, so many files in a row are bracketed exposures of one frame, and are merged.",
        low=1,
        high=9,
        advanced=True,
    )
    rate: float | None = setting(
        None,
        "Frame rate",
        "The speed to show the film at. By default the file's own, or else 24; 23.976 means 24000/1001.",
        unit="frames/s",
        low=1,
        high=240,
    )
    sound: Path | None = setting(
        None, "Sound", "A sound file that starts at the first frame; else the video's, or a WAV beside the frames."
    )
    sound_frames: int = setting(
        0,
        "Sound shift",
        "Plays the sound so many frames later, or earlier if negative.",
        unit="frames",
        low=-1000,
        high=1000,
    )
    sound_seconds: float = setting(
        0.0, "Further shift", "The same in seconds; the two add up.", unit="s", low=-36000, high=36000, advanced=True
    )
    sound_speed: Literal["auto", "follow", "keep"] = setting(
        "auto",
        "Sound speed",
        "Whether sound follows a changed frame rate, as on a projector. With auto, only a video's own does.",
        advanced=True,
    )

    def for_opening(self) -> dict[str, object]:
        """Those that a source must be opened again for. The sound's timing counts only at export."""
        return self.model_dump(exclude={"sound_frames", "sound_seconds", "sound_speed"})


SOURCE = Section(name="source", title="Source", settings=SourceSettings)
