"""Trains resources/dirt-first-look.npz and dirt-second-look.npz.

    python -m scripts.dirt_model.train MATERIAL WORK

MATERIAL holds `clips/` (clean videos) and `stills/` (clean photographs). WORK keeps the examples between runs.
"""

import argparse
import pickle
from collections.abc import Iterator
from pathlib import Path

import cv2
import lightgbm
import numpy as np

from reelmend.core.dirt.auto import candidates as spot
from reelmend.core.dirt.auto.evidence import USUAL_N, USUAL_S, Evidence, first_look, second_look
from reelmend.core.dirt.auto.trees import as_rows
from reelmend.core.media.source import ArraySource
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from scripts.dirt_model import ageing, scenes

RESOURCES = Path(__file__).resolve().parents[2] / "resources"
Looks = tuple[Evidence, Evidence]
BATCH = 100


def labelled(clean: scenes.Frames, dirty: scenes.Frames, indexes: range) -> Iterator[Looks]:
    """Both looks at each frame's candidates, with the share of each one's excess that is really dirt."""
    source = ArraySource(dirty)
    one_shot = dict.fromkeys(range(len(dirty)), False)
    project = Project.new(source).with_steps("dirt").with_edits(cuts=one_shot, repeats=one_shot)
    pipeline, truth = Pipeline(Reel(source), project), Reel(ArraySource(clean))
    for index in indexes:
        context = pipeline.context("dirt", index)
        found = spot.candidates_of(context, index, None, USUAL_S, USUAL_N)
        if len(found):
            picture = context.picture
            dirt = cv2.GaussianBlur(picture.luma - picture.tone.to_levels(_grey(truth, index)), (5, 5), 0.8)
            body = found.points[:, : spot.BODY].astype(int)
            under = dirt[body[..., 1], body[..., 0]] * found.table[:, spot.SIGN, None]
            first, share = first_look(context, found), (under > 0.35 * found.table[:, spot.MEAN, None]).mean(1)
            yield first | {"share": share}, second_look(context, found, first, np.arange(len(found))) | {"share": share}


def _grey(reel: Reel, index: int) -> np.ndarray:
    samples = reel.source.read(index).samples.astype(np.float32)
    return samples[..., 0] if samples.shape[2] == 1 else cv2.cvtColor(samples, cv2.COLOR_RGB2GRAY)


def examples(seed: int, clips: list[scenes.Frames], stills: scenes.Frames) -> list[Looks]:
    rng = np.random.default_rng(seed)
    count = int(rng.choice([1, 2, 3, 7], p=[0.1, 0.07, 0.05, 0.78]))
    size = [(400, 300), (512, 384), (640, 400)][rng.integers(3)]
    clean, dirty = ageing.aged(rng, scenes.scene(rng, clips, stills, count, size))
    return list(labelled(clean, dirty, range(min(count, 5))))


def fit(frames: list[Evidence], rounds: int) -> tuple[lightgbm.Booster, list[str]]:
    names = sorted({name for frame in frames for name in frame} - {"share"})
    rows, notes = (
        np.concatenate([as_rows(frame, each) for frame in frames]) for each in (names, ["share", "area", "mean"])
    )
    share, area, mean = notes.T
    clear = (share > 0.6) | (share < 0.3)
    # What shows counts for more, whether it is dirt left or picture harmed.
    weight = np.clip(mean / 15, 0.4, 2) * np.clip(area / 30, 1, 9) ** 0.5
    options = {
        "objective": "binary",
        "num_leaves": 40,
        "learning_rate": 0.07,
        "min_data_in_leaf": 40,
        "feature_fraction": 0.35,
        "lambda_l2": 10,
        "max_bin": 127,
        "deterministic": True,
        "force_col_wise": True,
        "num_threads": 2,
        "verbose": -1,
    }
    print(f"{clear.sum()} candidates, of which {(share > 0.6).sum()} are dirt")
    return lightgbm.train(
        options, lightgbm.Dataset(rows[clear], share[clear] > 0.5, weight=weight[clear]), rounds
    ), names


def save(booster: lightgbm.Booster, names: list[str], look: str) -> None:
    """Lays the trees out flat, as `reelmend.core.dirt.auto.trees` reads them."""
    nodes, roots, children = [], [], []
    for tree in booster.dump_model()["tree_info"]:
        roots.append(len(nodes))
        nodes.append(tree["tree_structure"])
        while len(children) < len(nodes):
            node = nodes[len(children)]
            children.append(len(nodes))
            nodes += [node[side] for side in ("left_child", "right_child") if side in node]
    np.savez_compressed(
        RESOURCES / f"dirt-{look}-look.npz",
        names=np.array(names),
        roots=np.array(roots, np.int32),
        columns=np.array([node.get("split_feature", -1) for node in nodes], np.int32),
        values=np.array([node.get("threshold", node.get("leaf_value")) for node in nodes], np.float32),
        children=np.array(children, np.int32),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("material", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--scenes", type=int, default=1600)
    parser.add_argument("--rounds", type=int, default=450)
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    clips = [scenes.read_clip(path) for path in sorted((arguments.material / "clips").iterdir())]
    stills = [cv2.imread(str(path))[..., ::-1].copy() for path in sorted((arguments.material / "stills").iterdir())]
    arguments.work.mkdir(parents=True, exist_ok=True)
    frames = []
    for first in range(0, arguments.scenes, BATCH):
        batch = arguments.work / f"{first:05d}.pickle"
        if not batch.exists():
            made = [frame for seed in range(first, first + BATCH) for frame in examples(seed, clips, stills)]
            batch.write_bytes(pickle.dumps(made))
        frames += pickle.loads(batch.read_bytes())
    save(*fit([first for first, _ in frames], arguments.rounds // 3), "first")
    save(*fit([second for _, second in frames], arguments.rounds), "second")


if __name__ == "__main__":
    main()
