"""Has one package draw a red shape on blue, and checks the pixels and which GL drew them.

usage: clients.py CLIENT [fork|spawn|launched]

`fork` and `spawn` draw in this process and then in a child. `launched` leaves out `ferrogl.use()`.
"""

import multiprocessing
import re
import sys
from pathlib import Path
from typing import Any

SIDE = 64


def draw_mujoco() -> Any:
    import mujoco

    model = mujoco.MjModel.from_xml_string("""<mujoco><worldbody><camera name="above" pos="0 0 3"/>
        <geom type="plane" size="9 9 1" rgba="0 0 1 1"/><geom size=".5" pos="0 0 .5" rgba="1 0 0 1"/>
        <light pos="0 0 3"/></worldbody></mujoco>""")
    data = mujoco.MjData(model)
    mujoco.mj_forward(model, data)
    with mujoco.Renderer(model, SIDE, SIDE) as renderer:
        renderer.update_scene(data, "above")
        return renderer.render()


def draw_moderngl() -> Any:
    import moderngl
    import numpy

    context = moderngl.create_standalone_context(backend="egl")
    framebuffer = context.simple_framebuffer((SIDE, SIDE))
    framebuffer.use()
    framebuffer.clear(0, 0, 1)
    program = context.program(
        "#version 330\nin vec2 at; void main() { gl_Position = vec4(at, 0, 1); }",
        "#version 330\nout vec4 color; void main() { color = vec4(1, 0, 0, 1); }",
    )
    corners = context.buffer(numpy.array([-0.5, -0.5, 0.5, -0.5, 0, 0.5], "f4").tobytes())
    context.vertex_array(program, corners, "at").render()
    return numpy.frombuffer(framebuffer.read(), "u1").reshape(SIDE, SIDE, 3)


def draw_pyvista() -> Any:
    import pyvista

    plotter = pyvista.Plotter(off_screen=True, window_size=[SIDE, SIDE])
    plotter.set_background("blue")
    plotter.add_mesh(pyvista.Sphere(), color="red")
    return plotter.screenshot(return_img=True)


def draw_pyrender() -> Any:
    import numpy
    import pyrender
    import trimesh

    scene = pyrender.Scene(bg_color=[0.0, 0.0, 1.0], ambient_light=[1.0, 1.0, 1.0])
    red = pyrender.MetallicRoughnessMaterial(baseColorFactor=[1.0, 0.0, 0.0, 1.0])
    scene.add(pyrender.Mesh.from_trimesh(trimesh.creation.icosphere(), material=red))
    pose = numpy.eye(4)
    pose[2, 3] = 4
    scene.add(pyrender.PerspectiveCamera(yfov=1), pose=pose)
    return pyrender.OffscreenRenderer(SIDE, SIDE).render(scene)[0]


def draw_vispy() -> Any:
    from vispy import scene

    canvas = scene.SceneCanvas(size=(SIDE, SIDE), bgcolor="blue")
    scene.visuals.Ellipse(center=(SIDE / 2, SIDE / 2), radius=SIDE / 4, color="red", parent=canvas.scene)
    return canvas.render()


def check(client: str) -> None:
    pixels = globals()[f"draw_{client}"]()[..., :3].astype(int)
    for pixel, channel in ((pixels[SIDE // 2, SIDE // 2], 0), (pixels[1, 1], 2)):
        assert all(pixel[channel] > pixel[other] + 60 for other in range(3) if other != channel), pixel
    files = set(re.findall(r"/\S+", Path("/proc/self/maps").read_text()))
    gl = {file for file in files if re.search(r"/lib(E?GL|OpenGL|OSMesa|glapi|LLVM|gallium|ferrogl)|_dri\.so", file)}
    assert gl and all("ferrogl" in file for file in gl), gl


def main(client: str, way: str = "") -> None:
    if way != "launched":
        import ferrogl

        ferrogl.use()
    check(client)
    if way in ("fork", "spawn"):
        with multiprocessing.get_context(way).Pool(1) as pool:
            pool.apply(check, [client])


if __name__ == "__main__":
    main(*sys.argv[1:])
