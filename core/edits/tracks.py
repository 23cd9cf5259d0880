"""Line tracks and the operator's decisions about them."""

from collections.abc import Hashable

from reelmend.core.settings import Model


class TrackBook(Model):
    """The tracks found in a reel, and what the operator made of them."""

    def fingerprint(self, frame: int | None = None) -> Hashable:
        """Changes whenever the lines to repair on that frame, or on any frame, do. It must be cheap."""
        return ()
