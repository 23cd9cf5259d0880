"""The two shots. Each is built once and then gives the light in any of its frames, 1 being a bright cloud."""

import cv2
import numpy as np
from numpy.random import Generator

from reelmend.core.base.arrays import Array, Plane
from reelmend.core.synthetic.scenery import props
from reelmend.core.synthetic.scenery.buildings import church, terrace
from reelmend.core.synthetic.scenery.sheet import Sheet, mottle, plain_face
from reelmend.core.synthetic.scenery.stage import Camera, Flat, Stage, place

RATE = 18
"""Frames to each second of the action, as in a silent film."""


class Harbour:
    """A pan along a quay from across the water, past a lamp post, with a steam launch and gulls."""

    def __init__(self, width: int, height: int) -> None:
        rng = np.random.default_rng(4)
        self._size = width, height
        self._camera = camera = Camera(
            round(1.62 * width), round(1.2 * height), 1.3 * width, (0.81 * width, 0.715 * height), 3.4
        )
        far = self._far_bank(rng, density=min(24, width / 24))
        near = [Flat.facing(props.lamp_post(), -1.95, 1.0, 9.4, 1.2), Flat.facing(props.railing(13), 0, 1.0, 9.2)]
        stage, sky = Stage(far), props.sky(rng, camera)
        self._bank = stage.photograph(camera.doubled()).halved()
        self._near = Stage(near).photograph(camera.doubled()).halved()
        self._horizon = horizon = round(camera.centre[1])
        mirrored_sky = cv2.warpAffine(
            sky, np.array([[1.0, 0, 0], [0, 1, camera.height - 1 - 2 * horizon]]), sky.shape[::-1]
        )
        self._reflection = stage.photograph(camera.mirrored()).over(mirrored_sky)
        self._sky, self._ripples = sky, self._perspective_ripples(rng)
        self._launch = props.steam_launch(rng).lit()
        self._smoke = mottle(rng, (90, 520), (26, 34))
        self._strollers = rng.uniform((-34, -1, 0), (34, 1, props.POSES), (18, 3)).tolist()

    @staticmethod
    def _far_bank(rng: Generator, density: float) -> list[Flat]:
        def z_at(x: float) -> float:
            return 66 + 0.2 * x

        wall = Sheet(110, 1.6, 16)
        wall.box(0, 0, 110, 1.6, 0.3)
        wall.coursed(rng, (0.9, 0.36), 0.2, 0.55)
        wall.box(0, 1.35, 110, 1.6, 0.5, 0.1)
        for x in np.arange(1, 110, 4.3):
            wall.box(x, 0, x + 0.28, rng.uniform(1.3, 1.6), 0.07, 0.2)
        wall.weathered(rng, 0.22)
        wall.paint[..., 0] *= np.linspace(1.2, 0.25, len(wall.paint), dtype=np.float32)[:, None]
        flats = [
            Flat(wall.lit(), (-50, 0, z_at(-50) - 7), (110, 0, 22), (0, 1.6, 0)),
            Flat(plain_face(0.35), (-50, 1.58, z_at(-50) - 7), (110, 0, 22), (0, 0, 60)),
            *terrace(rng, (-40, 1.6, z_at(-40)), (2, 1.6, z_at(2)), density=density),
            *terrace(rng, (11, 1.6, z_at(11)), (52, 1.6, z_at(52)), storeys=2, density=density),
            *terrace(rng, (-4, 1.6, 108), (26, 1.6, 112), density=density / 2),
            *church(rng, 9, 1.6, 165),
        ]
        flats += [
            props.tree(rng, x, 1.6, z_at(x) - 4.5, size) for x, size in ((-27, 11), (3.5, 10), (13, 12), (33, 11))
        ]
        flats += [Flat.facing(props.sailing_barge(rng), x, 0, z_at(x) - 12) for x in (-17, 21)]
        flats.append(props.tree(np.random.default_rng(2), 9.7, 1.6, 67, 9.5))
        lamp = props.lamp_post()
        return flats + [Flat.facing(lamp, x, 1.6, z_at(x) - 6.5) for x in range(-35, 45, 14)]

    def _perspective_ripples(self, rng: Generator) -> list[Plane]:
        camera = self._camera
        y, x = np.indices((camera.height - self._horizon, camera.width), np.float32)
        distance = camera.focal * camera.elevation / (y + 0.02 * camera.height)
        across, away = 256 + 9 * distance * (x - camera.centre[0]) / camera.focal, 230 * np.log(distance)
        return [
            cv2.remap(mottle(rng, (512, 512), (7, 12), 2), across, away, cv2.INTER_CUBIC, borderMode=cv2.BORDER_WRAP)
            for _ in range(2)
        ]

    def light(self, frame: float) -> Plane:
        camera, seconds = self._camera, frame / RATE
        launch = Flat(self._launch, (-2.5 - 1.3 * seconds, 0, 38), (11, 0, 0), (0, 4.6, 0))
        picture, reflection = self._sky.copy(), self._reflection.copy()
        place(launch, reflection, camera.mirrored(), np.zeros_like(reflection))
        picture[self._horizon :] = self._water(np.ascontiguousarray(reflection[::-1][self._horizon :]), seconds)
        picture = self._bank.over(picture)
        for kind, (x, way, phase) in enumerate(self._strollers):
            x += np.copysign(1.2, way) * seconds
            figure = props.walker(kind % 6, round(phase + frame) % props.POSES, across=True, density=24)
            side = np.copysign(1.1, way)
            place(
                Flat(figure, (x, 1.6, 60.3 + 0.2 * x), (side, 0, 0), (0, 1.9, 0)), picture, camera, self._bank.nearness
            )
        for flat in self._plume(launch.corner[0] + 5.2, frame), launch, *self._gulls(seconds):
            place(flat, picture, camera, self._bank.nearness)
        return self._panned(self._near.over(picture), frame)

    def _water(self, reflection: Plane, seconds: float) -> Plane:
        swell, other = self._ripples
        cosine, sine = float(np.cos(2.2 * seconds)), float(np.sin(2.2 * seconds))
        tilt, roll = cosine * swell + sine * other, cosine * other - sine * swell
        y, x = np.indices(reflection.shape, np.float32)
        reach = 0.003 * self._camera.focal + 0.035 * np.arange(len(reflection), dtype=np.float32)[:, None]
        smeared = cv2.blur(reflection, (1, len(reflection) // 40 | 1))
        seen = cv2.remap(
            smeared, x + 0.4 * reach * roll, y + 1.3 * reach * tilt, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT
        )
        return np.asarray(0.025 + 0.55 * seen + 0.03 * np.maximum(tilt, -0.3))

    def _plume(self, x: float, frame: float) -> Flat:
        up, along = np.mgrid[1:0:90j, 0:1:200j]
        start = 300 - round(2 * frame) % 300
        body = np.exp(-(((up - 0.04 - 0.62 * along**0.6) / (0.04 + 0.26 * along)) ** 2)) * (1 - along) ** 1.3
        billows = self._smoke[:, start : start + 200]
        opacity = np.clip(body * (0.85 + 0.4 * billows), 0, 0.9)
        tone = opacity * (0.7 + 0.06 * billows)
        return Flat(np.dstack([tone, tone, opacity]).astype(np.float32), (x, 4.3, 38.2), (9, 0, 0), (0, 4, 0))

    @staticmethod
    def _gulls(seconds: float) -> list[Flat]:
        flights = (-15, 15, 36, 11), (-8, 23, 55, 6), (-2, 22.5, 58, 5)
        return [
            Flat.facing(props.bird(z + 13 * seconds, 0.07), x + speed * seconds, y + 0.5 * np.sin(z + 2 * seconds), z)
            for x, y, z, speed in flights
        ]

    def _panned(self, picture: Plane, frame: float) -> Plane:
        (width, height), camera = self._size, self._camera
        angle = -0.15 + 0.0044 * frame + 0.002 * np.sin(frame / 5)
        turn = np.array([[np.cos(angle), 0, np.sin(angle)], [0, 1, 0], [-np.sin(angle), 0, np.cos(angle)]])
        wide, lens = (
            np.array([[camera.focal, 0, x], [0, camera.focal, y], [0, 0, 1]])
            for x, y in (camera.centre, (width / 2, 0.63 * height))
        )
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        view = wide @ turn @ np.linalg.inv(lens)
        return cv2.warpPerspective(picture, view, self._size, flags=flags, borderMode=cv2.BORDER_REPLICATE)


class Street:
    """A locked-off view up a cobbled street, with a tram coming, people about, and a pigeon darting across."""

    # Kind of figure, x, z, and metres a second across and away.
    _WALKERS = (
        (0, 6.7, 19, 0, 1.2), (1, 7.4, 19.3, 0, 1.2), (2, 0.2, 21, -1.3, 0), (4, 4.6, 28, 1.1, 0),
        (3, -5.4, 20, 0, -1.2), (7, -5.9, 29, 0, 1.1), (5, 7.6, 37, 0, -1.2), (8, 8.3, 44, 0, 1.2),
        (10, 7.2, 51, 0, 1), (6, -5.2, 42, 0, 1.3), (9, 5.5, 58, -1.2, 0), (11, -2.5, 66, 1.2, 0),
        (13, -5.6, 55, 0, -1), (12, 12.5, 33, -1.2, 0), (14, 4, 80, 1, 0),
    )  # fmt: skip

    def __init__(self, width: int, height: int) -> None:
        rng = np.random.default_rng(11)
        self._camera = camera = Camera(width, height, 1.05 * width, (0.4 * width, 0.68 * height), 2.3)
        density, lamp = min(30, width / 20), props.lamp_post()
        flats = [
            *self._roadway(rng),
            *terrace(rng, (-7, 0, 13), (-7, 0, 62), density=density),
            *terrace(rng, (-7, 0, 62), (-3, 0, 118), density=density / 2),
            *terrace(rng, (9.5, 0, 112), (9.5, 0, 68), density=density / 2),
            *terrace(rng, (9.5, 0, 68), (9.5, 0, 39), density=density),
            *terrace(rng, (10, 0, 38.4), (31, 0, 38.4), density=density),
            *church(rng, 3.5, 0, 128),
            *terrace(rng, (-14, 0, 135), (0, 0, 135), density=8),
            props.tree(rng, 14.8, 0, 27, 11.5),
            props.tree(rng, 7.5, 0, 100, 11),
            *(Flat.facing(lamp, x, 0, z, 1.15) for x, z in ((6.9, 14.5), (6.6, 40), (6.6, 64), (-4.6, 33), (-4.6, 60))),
            *self._wires(),
        ]
        self._plate = Stage(flats).photograph(camera.doubled()).halved()
        self._still = self._plate.over(props.sky(rng, camera))
        self._tram = [sheet.lit() for sheet in props.tram(rng)]
        self._shadow = np.zeros((24, 24, 3), np.float32)
        self._shadow[..., 2] = 0.62 * cv2.GaussianBlur(
            cv2.circle(np.zeros((24, 24), np.float32), (12, 12), 9, 1, -1), (0, 0), 1.5
        )

    @staticmethod
    def _roadway(rng: Generator) -> list[Flat]:
        road = Sheet(30, 8, 44)
        road.box(0, 0, 30, 8, 0.34)
        road.coursed(rng, (0.22, 0.2), 0.16, 0.45)
        for left, right in (0, 3.7), (14, 30):
            pavement = Sheet(right - left, 8, 44)
            pavement.box(0, 0, right - left, 8, 0.44)
            pavement.coursed(rng, (0.9, 0.8), 0.06, 0.55)
            road.paint[:, round(44 * left) :][:, : pavement.paint.shape[1]] = pavement.paint
        for x, way in (3.7, 1), (14, -1):
            road.box(x - 0.12, 0, x + 0.12, 8, 0.52)
            road.box(x + 0.2 * way - 0.1, 0, x + 0.2 * way + 0.1, 8, 0.1)
        for x in 6.0, 7.4, 9.6, 11.0:
            road.box(x - 0.07, 0, x + 0.07, 8, 0.07)
            road.box(x - 0.05, 0, x, 8, 0.75)
        face, stains = road.lit(0), np.exp(0.16 * mottle(rng, (17 * 40, 300), (30, 16), 4))
        flats = []
        for stretch in range(17):
            size = (face.shape[1], face.shape[0]) if stretch < 3 else (440, 40)
            worn: Array = cv2.resize(face, size, interpolation=cv2.INTER_AREA)
            worn[..., :2] *= cv2.resize(stains[40 * stretch : 40 * stretch + 40][::-1], size)[..., None]
            flats.append(Flat(worn, (-8, 0, 6 + 7.8 * stretch), (30, 0, 0), (0, 0, 8 + 0.1 * stretch)))
        return flats

    @staticmethod
    def _wires() -> list[Flat]:
        span = Sheet(16.5, 1, 50)
        along = np.linspace(0, 1, 30)
        span.stroke(np.stack([16.5 * along, 0.08 + 3.4 * (along - 0.5) ** 2], axis=1), 0.03, 0.05)
        return [Flat.facing(span, 1.25, 5.6, z) for z in (40, 52, 66)]

    def light(self, frame: float) -> Plane:
        seconds, picture = frame / RATE, self._still.copy()
        z = 36 - 2.6 * seconds
        front, side = self._tram
        pigeon = Flat.facing(props.bird(20 * seconds, 0.05), -3.2 + 7 * seconds, 9.6 + np.sin(1.5 * seconds), 22, 0.8)
        # Each with the distance that orders the painting, and its share of the sun. Shadows go down first.
        movers = [
            (z + 9, Flat(self._shadow, (0.7, 0.02, z - 1.6), (4.2, 0, 0), (0, 0, 11)), 0.0),
            (z + 1, Flat(side, (1.2, 0, z), (0, 0, 8), (0, 5.6, 0)), 1.0),
            (z, Flat(front, (1.15, 0, z), (2.3, 0, 0), (0, 5.6, 0)), 0.8),
            (22, pigeon, 1.0),
        ]
        for kind, x, z, across, away in self._WALKERS:
            pose = round(3 * kind + frame) % props.POSES
            figure = props.walker(kind, pose, across=bool(across), density=min(70, 1700 / z))
            x, z = x + across * seconds, z + away * seconds
            sun, way = float(np.clip(x - 1, 0.15, 1)), -1.1 if across < 0 else 1.1
            shadow = Flat(self._shadow, (x - 0.45, 0.02, z - 0.3), (0.8, 0, 0), (1.1 * sun, 0, 1.7 * sun + 0.4))
            movers += [(np.inf, shadow, 0), (z, Flat(figure, (x - way / 2, 0, z), (way, 0, 0), (0, 1.9, 0)), sun)]
        for _, flat, sun in sorted(movers, key=lambda mover: -mover[0]):
            place(flat, picture, self._camera, self._plate.nearness, sun)
        return picture
