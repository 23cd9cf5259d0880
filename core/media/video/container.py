"""Opens a media file so that it cannot make FFmpeg read anything else."""

from pathlib import Path

import av
from av.container import InputContainer

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.limits import MOST_PIXELS

# Playlists and scripts (HLS, DASH, concat, SDP) are absent on purpose: they name other files and addresses.
_CONTAINERS = "mov,matroska,avi,mxf,mpeg,mpegts,mpegvideo,dv,asf,flv,ogg,nut,yuv4mpegpipe,h264,hevc,m4v,ivf,gif"
_SOUND_FILES = "wav,w64,aiff,flac,mp3,aac,ac3,caf"


def open_container(path: Path) -> InputContainer:
    if not path.is_file():
        raise ReelmendError(f"{path} {'is not an ordinary file' if path.exists() else 'does not exist'}.")
    try:
        return av.open(
            f"file:{path.absolute()}",
            container_options={"protocol_whitelist": "file", "format_whitelist": f"{_CONTAINERS},{_SOUND_FILES}"},
            options={"max_pixels": str(MOST_PIXELS)},
            metadata_errors="replace",
        )
    except PermissionError as error:
        raise ReelmendError(f"{path} could not be opened: permission denied.") from error
    except (av.FFmpegError, UnicodeError) as error:
        raise ReelmendError(f"{path} is cut off, corrupt, or not a kind of media file that can be read.") from error
