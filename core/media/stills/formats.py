"""The still formats."""

from reelmend.core.media.stills.oiio import read as read_still

__all__ = ["read_still"]
