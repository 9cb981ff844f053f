"""Blender runs this to make a small scene and circle it. After `--` come the shading and the number of frames."""

import sys

import bpy
from mathutils import Quaternion

SHADING, FRAMES = sys.argv[sys.argv.index("--") + 1 :]
VIEW = next(area for area in bpy.data.screens["Layout"].areas if area.type == "VIEW_3D").spaces[0]


def paint(thing: bpy.types.Object, color: tuple[float, ...], metallic: float, roughness: float, texture: str = "") -> None:
    material = bpy.data.materials.new("m")
    material.use_nodes = True
    material.diffuse_color = color
    tree = material.node_tree
    inputs = tree.nodes["Principled BSDF"].inputs
    inputs["Base Color"].default_value = color
    inputs["Metallic"].default_value = metallic
    inputs["Roughness"].default_value = roughness
    if texture:
        tree.links.new(tree.nodes.new(texture).outputs[0], inputs["Base Color"])
    thing.data.materials.clear()
    thing.data.materials.append(material)


def make_scene() -> None:
    paint(bpy.data.objects["Cube"], (0.8, 0.1, 0.1, 1), 0, 0.4)
    bpy.ops.mesh.primitive_monkey_add(location=(1.2, -2.3, 0), rotation=(0, 0, 0.8))
    bpy.context.object.modifiers.new("s", "SUBSURF").levels = 2
    bpy.ops.object.shade_smooth()
    paint(bpy.context.object, (0.9, 0.7, 0.2, 1), 1, 0.3)
    bpy.ops.mesh.primitive_uv_sphere_add(location=(1.5, 2.4, 0))
    bpy.ops.object.shade_smooth()
    paint(bpy.context.object, (0.1, 0.3, 0.9, 1), 0, 0.1, "ShaderNodeTexNoise")
    bpy.ops.mesh.primitive_plane_add(size=14, location=(0, 0, -1))
    paint(bpy.context.object, (0.5, 0.5, 0.5, 1), 0, 0.5, "ShaderNodeTexChecker")

    scene = bpy.context.scene
    scene.render.resolution_x, scene.render.resolution_y = 640, 360
    scene.eevee.taa_samples = 1
    scene.eevee.use_gtao = scene.eevee.use_bloom = scene.eevee.use_ssr = True
    bpy.context.preferences.view.show_splash = False
    VIEW.shading.type = SHADING
    VIEW.region_3d.view_distance = 11


def circle() -> None:
    for _ in range(int(FRAMES)):
        VIEW.region_3d.view_rotation = Quaternion((0, 0, 1), 0.02) @ VIEW.region_3d.view_rotation
        bpy.ops.wm.redraw_timer(type="DRAW_WIN_SWAP", iterations=1)
    bpy.ops.wm.quit_blender()


make_scene()
bpy.app.timers.register(circle, first_interval=1)
