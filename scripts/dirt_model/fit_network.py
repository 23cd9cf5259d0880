"""Fits the network that judges and outlines each candidate."""

from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from reelmend.core.steps.dirt.auto.network import facts_of, standardised
from reelmend.core.steps.dirt.auto.views import CHANNELS, DIFFERENCES
from scripts.dirt_model.examples import VIEW_UNIT, Example

BATCH = 256
RATE = 0.004
Tensor = torch.Tensor


class Layer(torch.nn.Module):
    def __init__(self, inputs: int, outputs: int, side: int = 1, stride: int = 1, gain: float = 1.4) -> None:
        super().__init__()
        self.shape, self.stride = (outputs, side, side, inputs), stride
        # A matrix, since that is what the Muon optimiser takes.
        self.weights = torch.nn.Parameter(torch.randn(outputs, side * side * inputs) * gain / side / inputs**0.5)
        self.biases = torch.nn.Parameter(torch.zeros(outputs))

    def forward(self, images: Tensor) -> Tensor:
        """Channels come last, as in the engine."""
        if self.shape[1] == 1:
            return functional.linear(images, self.weights, self.biases)
        weights = self.weights.view(self.shape).permute(0, 3, 1, 2)
        return functional.conv2d(images.permute(0, 3, 1, 2), weights, self.biases, self.stride, 1).permute(0, 2, 3, 1)


class Network(torch.nn.ModuleDict):
    """The layers of `reelmend.core.steps.dirt.auto.network.judge`."""

    def __init__(self, facts: int) -> None:
        super().__init__()
        for name, half, quarter in ("close", 32, 48), ("wide", 16, 32):
            self[f"{name}_hint"] = Layer(64, half, gain=0.3)
            self[f"{name}_half"] = Layer(CHANNELS, half, 4, 2)
            self[f"{name}_quarter"] = Layer(half, quarter, 3, 2)
            self[f"{name}_again"] = Layer(quarter, quarter, 3, gain=0.7)
            self[f"{name}_eighth"] = Layer(quarter, 48, 3, 2)
        self["facts"], self["joint"] = Layer(facts, 64), Layer(2 * 9 * 48 + 64, 128)
        self["up"], self["up_hint"], self["skip"] = Layer(48, 64), Layer(128, 64, gain=0.3), Layer(32, 16)
        self["verdict"], self["outline"] = Layer(128, 16, gain=0.2), Layer(16, 16, 3, gain=0.3)

    def forward(self, facts: Tensor, close: Tensor, wide: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The verdict, the outline supposing the spot is dirt, and all the damage in view, which only teaches."""
        facts = self["facts"](facts[:, None, None]).relu()
        detail, shapes, close = self._branch("close", close, facts)
        joint = self["joint"](torch.cat([close, self._branch("wide", wide, facts)[2], facts], 3)).relu()
        coarse = _unfolded((self["up"](shapes) + self["up_hint"](joint)).relu())
        outlines = self["outline"]((coarse + self["skip"](detail)).relu())
        return self["verdict"](joint)[:, 0, 0, 0], *(_unfolded(outlines[..., k : k + 4])[..., 0] for k in (0, 4))

    def _branch(self, name: str, view: Tensor, facts: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        half = (self[f"{name}_half"](view) + self[f"{name}_hint"](facts)).relu()
        quarter = self[f"{name}_quarter"](half).relu()
        quarter = quarter + self[f"{name}_again"](quarter).relu()
        return half, quarter, self[f"{name}_eighth"](quarter).relu().reshape(len(view), 1, 1, -1)


def _unfolded(images: Tensor) -> Tensor:
    count, side = images.shape[:2]
    return images.reshape(count, side, side, 2, -1).transpose(2, 3).reshape(count, 2 * side, 2 * side, -1)


class Examples:
    """All the spots, kept frame by frame since one array of them would need twice the memory."""

    def __init__(self, frames: list[Example]) -> None:
        self.frames = [frame for frame in frames if len(frame.viewed)]
        self.names = sorted({name for frame in self.frames for name in frame.evidence})
        facts = np.concatenate([facts_of(frame.evidence, self.names)[frame.viewed] for frame in self.frames])
        self.means, self.spreads = np.nanmean(facts[::7], 0), np.nanstd(facts[::7], 0) + np.float32(0.01)
        self.facts = standardised(facts, self.means, self.spreads)
        self.dirt, weight, trees = (
            np.concatenate([getattr(frame, name)[frame.viewed] for frame in self.frames])
            for name in ("dirt", "weight", "odds")
        )
        self.places = np.array([(k, row) for k, frame in enumerate(self.frames) for row in range(len(frame.viewed))])
        # Picture that the trees already know for picture is drawn less often, and then counts for more.
        self.rarity = np.where(self.dirt, 1, 1 / np.clip(0.2 + 6 / (1 + np.exp(-trees)), 0, 1))
        self._ladder = np.cumsum(weight / self.rarity, dtype=np.float64)

    def draw(self, rng: np.random.Generator) -> tuple[Tensor, ...]:
        """A batch, turned and mirrored at random in space and time."""
        picks = np.searchsorted(self._ladder, rng.uniform(0, self._ladder[-1], BATCH))
        flips, turned = [axis for axis in (1, 2) if rng.random() < 0.5], rng.random() < 0.5

        def images(name: str) -> Tensor:
            stack = torch.from_numpy(
                np.stack([self.frames[k].images[name][row] for k, row in self.places[picks].tolist()])
            )
            return (stack.transpose(1, 2) if turned else stack).flip(flips).contiguous()

        close, wide = images("close"), images("wide")
        if rng.random() < 0.5:
            for view in close, wide:
                pairs = view.numpy().view(np.int16)[..., DIFFERENCES // 2 :]
                pairs[:] = pairs.byteswap()
        numbers = (torch.tensor(each[picks], dtype=torch.float32) for each in (self.facts, self.dirt, self.rarity))
        damaged = ((images("damage") - 1.0) / 3).clip(0, 1)
        return close.bfloat16() / VIEW_UNIT, wide.bfloat16() / VIEW_UNIT, damaged, *numbers


def fit(frames: list[Example], steps: int, target: Path) -> None:
    torch.manual_seed(0)
    examples, rng = Examples(frames), np.random.default_rng(0)
    print(f"Network: {len(examples.dirt)} candidates, of which {examples.dirt.sum()} are dirt")
    network = Network(len(examples.names))
    matrices = [layer.weights for name, layer in network.items() if name not in ("verdict", "outline")]
    others = [each for each in network.parameters() if all(each is not matrix for matrix in matrices)]
    optimisers = (
        torch.optim.Muon(matrices, RATE, weight_decay=0.05, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, RATE, weight_decay=0.01),
    )
    running = np.zeros(3)
    for step in range(1, steps + 1):
        close, wide, damaged, facts, dirt, rarity = examples.draw(rng)
        with torch.autocast("cpu", torch.bfloat16):
            verdict, outline, in_view = (each.float() for each in network(facts, close, wide))
        losses = (
            functional.binary_cross_entropy_with_logits(verdict, dirt, rarity),
            functional.binary_cross_entropy_with_logits(outline, damaged, dirt[:, None, None]),
            functional.binary_cross_entropy_with_logits(in_view, damaged),
        )
        (losses[0] + 3 * losses[1] + losses[2]).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = RATE * min(step / 100, 1.02 - step / steps)
            optimiser.step()
            optimiser.zero_grad()
        running += [loss.item() / 500 for loss in losses]
        if step % 500 == 0:
            print(f"Step {step}: losses {running.round(4)}", flush=True)
            running[:] = 0
    arrays = {"names": np.array(examples.names), "means": examples.means, "spreads": examples.spreads}
    for name, layer in network.items():
        arrays[f"{name}.weights"] = layer.weights.detach().view(layer.shape).half().numpy()
        arrays[f"{name}.biases"] = layer.biases.detach().numpy()
    np.savez_compressed(target, **arrays)
