"""Scores restored frames against the truth. docs/methods/figures.md defines the published figures."""

import cv2
import numpy as np

VISIBLE = 12  # grey levels of error, after a 1-pixel blur, that show on a screen
MARGIN = np.ones((9, 9), np.uint8)  # a repair may reach 4 pixels past the damage
CLOSE_MARGIN = np.ones((5, 5), np.uint8)  # or 2, where the damage is dense


def _luma(frame: np.ndarray) -> np.ndarray:
    return cv2.cvtColor(frame.astype(np.float32), cv2.COLOR_BGR2GRAY)


def _soft(image: np.ndarray, sigma: float = 1) -> np.ndarray:
    return cv2.GaussianBlur(image, (0, 0), sigma)


def psnr(truth: list[np.ndarray], restored: list[np.ndarray]) -> float:
    error = np.mean([np.mean((t.astype(np.float32) - r) ** 2) for t, r in zip(truth, restored, strict=True)])
    return float(10 * np.log10(255**2 / max(error, 1e-4)))


def repair(
    truth: list[np.ndarray], damaged: list[np.ndarray], restored: list[np.ndarray], masks: list[np.ndarray]
) -> dict[str, float]:
    """How much local damage is gone, and what that cost the rest of the picture."""
    removed = visible = harmed = touched = clean_pixels = 0
    fine_restored = fine_truth = 1e-9
    for true_frame, damaged_frame, restored_frame, mask in zip(truth, damaged, restored, masks, strict=True):
        true_luma, restored_luma = _luma(true_frame), _luma(restored_frame)
        before, after = _soft(_luma(damaged_frame) - true_luma), _soft(restored_luma - true_luma)

        count, labels = cv2.connectedComponents(mask.astype(np.uint8))
        peak = np.zeros(count, np.float32)
        np.maximum.at(peak, labels[mask], np.abs(before[mask]))
        energy_before, energy_after = (np.bincount(labels[mask], e[mask] ** 2, count) for e in (before, after))
        visible += np.sum(peak >= VISIBLE)
        removed += np.sum((peak >= VISIBLE) & (energy_after <= energy_before / 9))

        clean = cv2.dilate(mask.astype(np.uint8), MARGIN) == 0
        clean_pixels += clean.sum()
        harmed += np.sum(np.abs(after[clean]) >= VISIBLE)
        touched += np.sum(np.any(restored_frame != damaged_frame, axis=2)[clean])

        core = np.abs(before) >= VISIBLE
        fine_restored += np.abs(restored_luma - _soft(restored_luma))[core].sum()
        fine_truth += np.abs(true_luma - _soft(true_luma))[core].sum()
    return {
        "removed_pct": 100 * removed / visible if visible else float("nan"),
        "harm_ppm": 1e6 * harmed / clean_pixels,
        "touched_pct": 100 * touched / clean_pixels,
        "texture": float(fine_restored / fine_truth) if visible else float("nan"),
        "psnr": psnr(truth, restored),
    }


def cleared(
    truth: list[np.ndarray], damaged: list[np.ndarray], restored: list[np.ndarray], masks: list[np.ndarray]
) -> dict[str, float]:
    """For damage too dense to count by the piece: by the pixel, in its worst colour."""
    totals = np.zeros(6)
    for true_frame, damaged_frame, restored_frame, mask in zip(truth, damaged, restored, masks, strict=True):
        was_wrong, is_wrong = (_visibly_wrong(each, true_frame) for each in (damaged_frame, restored_frame))
        sound, mended = cv2.dilate(mask.view(np.uint8), CLOSE_MARGIN) == 0, was_wrong & ~is_wrong
        detail = [np.abs(luma - _soft(luma))[mended].sum() for luma in map(_luma, (restored_frame, true_frame))]
        totals += was_wrong.sum(), is_wrong[~sound].sum(), sound.sum(), is_wrong[sound].sum(), *detail
    wrong, left, sound_pixels, harmed, fine_restored, fine_truth = totals.tolist()
    return {
        "cleared_pct": 100 * (1 - left / wrong),
        "harm_ppm": 1e6 * harmed / sound_pixels,
        "texture": fine_restored / fine_truth if fine_truth else float("nan"),
        "psnr": psnr(truth, restored),
    }


def _visibly_wrong(frame: np.ndarray, truth: np.ndarray) -> np.ndarray:
    return (np.abs(_soft(frame.astype(np.float32) - truth)) >= VISIBLE).any(axis=2)


def flicker(truth: list[np.ndarray], frames: list[np.ndarray]) -> float:
    """RMS frame-to-frame change of the local brightness error, in grey levels."""
    error = [
        cv2.resize(_luma(f) - _luma(t), (8, 6), interpolation=cv2.INTER_AREA)
        for t, f in zip(truth, frames, strict=True)
    ]
    return float(np.sqrt(np.mean(np.diff(error, axis=0) ** 2)))


def weave(truth: list[np.ndarray], frames: list[np.ndarray]) -> float:
    """RMS frame-to-frame change of the picture's offset from the truth, in pixels."""
    offsets = []
    for true_frame, frame in zip(truth, frames, strict=True):
        a, b = (_luma(f)[16:-16, 16:-16].copy() for f in (true_frame, frame))
        (dx, dy), _ = cv2.phaseCorrelate(a, b)
        start = np.array([[1, 0, dx], [0, 1, dy]], np.float32)
        offsets.append(cv2.findTransformECC(a, b, start, cv2.MOTION_TRANSLATION)[1][:, 2])
    return float(np.sqrt(np.mean(np.sum(np.diff(offsets, axis=0) ** 2, axis=1))))
