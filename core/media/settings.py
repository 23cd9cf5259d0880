"""What the operator can say about a source that its files leave unsaid or get wrong."""

from typing import Literal

from reelmend.core.settings import Section, Settings, setting


class SourceSettings(Settings):
    transfer: Literal["auto", "display", "log", "linear"] = setting(
        "auto", "Transfer", "How code values relate to light; auto believes the file."
    )


SOURCE = Section(name="source", title="Source", settings=SourceSettings)
