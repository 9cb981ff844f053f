"""Render a MuJoCo scene to a PNG file, with no display and no GPU.

usage: python mujoco_picture.py [PICTURE]     (needs ferrogl, mujoco and pillow)
"""

import sys

import ferrogl

ferrogl.use()

import mujoco
from PIL import Image

SCENE = """<mujoco><asset>
  <texture name="tiles" type="2d" builtin="checker" rgb1=".2 .3 .4" rgb2=".1 .2 .3" width="64" height="64"/>
  <material name="floor" texture="tiles" texrepeat="6 6" reflectance=".2"/></asset>
  <worldbody><light pos="1 -1 3" dir="-.3 .3 -1"/><geom type="plane" size="2 2 .1" material="floor"/>
  <geom type="box" size=".2 .15 .1" pos="0 0 .3" euler="30 20 0" rgba="1 .5 .2 1"/></worldbody></mujoco>"""

model = mujoco.MjModel.from_xml_string(SCENE)
data = mujoco.MjData(model)
mujoco.mj_forward(model, data)
with mujoco.Renderer(model, 480, 640) as renderer:
    renderer.update_scene(data)
    Image.fromarray(renderer.render()).save(sys.argv[1] if len(sys.argv) > 1 else "mujoco.png")
