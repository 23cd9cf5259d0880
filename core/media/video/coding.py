"""How each codec will hold a source's samples."""

import dataclasses
from dataclasses import dataclass

import av

from reelmend.core.media import fields
from reelmend.core.media.convert import converted
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.media.video import pixels

_ARCHIVE_FORMATS = frozenset(
    {"gray", "bgr0", "bgra", "yuv410p", "yuv411p", "yuv440p", "yuv440p10le", "yuv440p12le"}
    | {f"gray{bits}le" for bits in (9, 10, 12, 16)}
    | {f"gbrp{bits}le" for bits in (9, 10, 12, 14, 16)}
    | {f"gbrap{bits}le" for bits in (10, 12, 16)}
    | {f"yuv{kind}p{depth}" for kind in (420, 422, 444) for depth in ("", "9le", "10le", "12le", "14le", "16le")}
    | {f"yuva{kind}p{depth}" for kind in (420, 422, 444) for depth in ("", "9le", "10le", "16le")}
)
"""What the FFV1 decoder of FFmpeg 5.1 takes. Newer encoders write more, which archives' tools then cannot open."""


@dataclass(frozen=True)
class Coding:
    format: str
    layout: Layout
    subsampling: tuple[int, int]
    interlaced: bool = False

    @classmethod
    def of(cls, format: str, frame: Frame, *, interlaced: bool = False) -> "Coding":
        layout = frame.layout
        if layout.floating or format != "ffv1":
            transfer = "display" if layout.transfer == "linear" else layout.transfer
            layout = dataclasses.replace(layout, floating=False, bits=min(layout.bits, 16), transfer=transfer)
        if format == "ffv1":
            layout = dataclasses.replace(layout, model="rgb") if layout.model == "grey" and layout.has_alpha else layout
            deep = dataclasses.replace(layout, bits=16)
            ways = (layout, frame.subsampling), (deep, frame.subsampling), (deep, (1, 1))
            codings = (cls(format, *way, interlaced) for way in ways)
            return next(coding for coding in codings if coding.pixel_format in _ARCHIVE_FORMATS)
        layout = dataclasses.replace(
            layout,
            model="yuv",
            bits=8 if format == "h264" else 10,
            full_range=format == "h264" and layout.model == "yuv" and layout.full_range,
            matrix=layout.matrix if layout.model == "yuv" else "709",
            has_alpha=format == "prores4444" and layout.has_alpha,
        )
        # 4:2:0 cannot describe an odd width or height, nor fields of an odd height; H.264 has no unequal fields.
        interlaced &= format != "h264" or frame.height % 2 == 0
        h264 = (1, 1) if frame.width % 2 or frame.height % 2 else (2, 1) if interlaced and frame.height % 4 else (2, 2)
        return cls(format, layout, {"h264": h264, "prores": (2, 1), "prores4444": (1, 1)}[format], interlaced)

    @property
    def pixel_format(self) -> str:
        name = pixels.planar_name(self.layout.model, self.layout.bits, self.subsampling, self.layout.has_alpha)
        return {"gbrp": "bgr0", "gbrap": "bgra"}.get(name, name)

    def picture(self, frame: Frame) -> av.VideoFrame:
        """Ready for the encoder. Any thread may call this."""
        recode = fields.converted_apart if self.interlaced else converted
        return pixels.to_av(recode(frame, self.layout, self.subsampling), self.pixel_format)
