//! GL_OVR_multiview: a draw runs once for each view, and its vertex shader sends it to that view's layer.

use crate::gl::prelude::*;
use crate::ir::Stage;
use crate::pipeline::Draw;

/// Checks the stages in use against a framebuffer of so many views; zero if it is an ordinary one.
pub(super) fn check(ctx: &Context, views: u32) -> GlResult {
    let stages = &ctx.draw.stages;
    let Some(vertex) = stages.executable(Stage::Vertex) else { return Ok(()) };
    let declared = vertex.linked.views.unwrap_or(1);
    ensure!(
        declared == views.max(1),
        GL_INVALID_OPERATION,
        "the program has {declared} views, the framebuffer {views}"
    );
    if views > 1 {
        let amplifies = [Stage::TessEval, Stage::Geometry].iter().any(|&stage| stages.executable(stage).is_some());
        ensure!(!amplifies, GL_INVALID_OPERATION, "views cannot be drawn with tessellation or geometry shaders");
        ensure!(ctx.feedback.running().is_none(), GL_INVALID_OPERATION, "views cannot be captured");
    }
    Ok(())
}

#[cold]
pub(super) fn draw_each_view(ctx: &mut Context, draw: &Draw) {
    // The last is view zero, which leaves the uniforms as other draws expect them.
    for view in (0..=ctx.draw.further_views).rev() {
        ctx.draw.view = view;
        for stage in [Stage::Vertex, Stage::Fragment] {
            if let Some(executable) = ctx.draw.stages.executable(stage).filter(|it| it.reads_state(stage)).cloned() {
                executable.upload_uniforms(stage, ctx);
            }
        }
        ctx.renderer.draw(draw);
    }
}
