"""Render a MuJoCo sequence in pieces, and check that the frames are those of a single process.

usage: python ray_frames.py [ray|fork]     (needs ferrogl, mujoco and ray)

`ray`, the default, uses a local Ray with workers on different back ends and thread counts, as a
mixed cluster would have. `fork` uses multiprocessing, forked after this process has rendered.
"""

import hashlib
import multiprocessing
import sys

import ferrogl

FRAMES = 48
SETTINGS = [("avx512", 1), ("avx2", 3), ("portable", 2)]
MODEL = """<mujoco><asset>
  <texture name="t" type="2d" builtin="checker" rgb1=".2 .3 .4" rgb2=".1 .2 .3" width="64" height="64"/>
  <material name="m" texture="t" texrepeat="4 4" reflectance=".2"/></asset>
  <worldbody><light pos="1 -1 3" dir="-.3 .3 -1"/><geom type="plane" size="2 2 .1" material="m"/>
  <body pos="0 0 1" euler="30 20 0"><freejoint/><geom type="box" size=".2 .15 .1" rgba="1 .5 .2 1"/></body>
  </worldbody></mujoco>"""


def render(frames: range) -> list[str]:
    """The hashes of some frames of the one simulation."""
    # A worker may be on another machine, which needs only the wheel.
    ferrogl.use()
    import mujoco

    model = mujoco.MjModel.from_xml_string(MODEL)
    data, hashes = mujoco.MjData(model), []
    with mujoco.Renderer(model, 240, 320) as renderer:
        for frame in range(frames.stop):
            mujoco.mj_step(model, data, 10)
            if frame in frames:
                renderer.update_scene(data)
                hashes.append(hashlib.sha256(renderer.render().tobytes()).hexdigest())
    return hashes


def on_ray(pieces: list[range]) -> list[list[str]]:
    import ray

    ray.init(address="local", include_dashboard=False, _node_ip_address="127.0.0.1")
    task = ray.remote(render)
    jobs = [
        task.options(
            runtime_env={"env_vars": {"FERROGL_BACKEND": backend, "FERROGL_THREADS": str(threads)}}
        ).remote(piece)
        for piece, (backend, threads) in zip(pieces, SETTINGS)
    ]
    return list(ray.get(jobs))


def in_forks(pieces: list[range]) -> list[list[str]]:
    with multiprocessing.get_context("fork").Pool(len(pieces)) as pool:
        return pool.map(render, pieces)


def main() -> int:
    modes = {"ray": on_ray, "fork": in_forks}
    mode = sys.argv[1] if len(sys.argv) > 1 else "ray"
    if mode not in modes:
        sys.exit(__doc__)
    expected = render(range(FRAMES))
    step = FRAMES // len(SETTINGS)
    pieces = modes[mode]([range(start, start + step) for start in range(0, FRAMES, step)])
    same = sum(a == b for a, b in zip(expected, (frame for piece in pieces for frame in piece)))
    print(f"{same} of {FRAMES} frames are the same bits; {len(set(expected))} are distinct")
    return 0 if same == FRAMES else 1


if __name__ == "__main__":
    sys.exit(main())
