/* Queries, conditional rendering, fences, and indirect commands that transform feedback or a compute shader wrote. */
#include "check.h"

static GLuint result_of(GLuint query) {
    GLuint result = 12345;
    glGetQueryObjectuiv(query, GL_QUERY_RESULT, &result);
    return result;
}

static void check_occlusion(void) {
    GLuint queries[2];
    glGenQueries(2, queries);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    glViewport(0, 0, 10, 7);
    glBeginQuery(GL_SAMPLES_PASSED, queries[0]);
    CHECK_ERROR(GL_INVALID_OPERATION, glBeginQuery(GL_ANY_SAMPLES_PASSED, queries[1]));
    glDrawArrays(GL_TRIANGLES, 0, 3);
    glEndQuery(GL_SAMPLES_PASSED);
    CHECK_EQUAL(result_of(queries[0]), 70);
    take_picture();

    for (int inverted = 0; inverted < 2; inverted++) {
        glBeginConditionalRender(queries[0], inverted ? GL_QUERY_WAIT_INVERTED : GL_QUERY_WAIT);
        glDrawArrays(GL_TRIANGLES, 0, 3);
        glEndConditionalRender();
        CHECK_EQUAL(count_drawn(take_picture()), inverted ? 0 : 70);
    }
    GLsync fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
    glFinish();
    CHECK_EQUAL(glClientWaitSync(fence, 0, 0), GL_ALREADY_SIGNALED);
    glDeleteSync(fence);
    CHECK_ERROR(GL_INVALID_VALUE, CHECK_EQUAL(glClientWaitSync(fence, 0, 0), GL_WAIT_FAILED));
}

static void check_feedback(GLuint plain) {
    GLuint program = glCreateProgram(), query, captured[12] = {0};
    attach_shader(program, GL_VERTEX_SHADER,
                  GLSL(330 core, flat out uvec4 command; void main() { command = uvec4(3, gl_VertexID, 0, 0); }));
    glTransformFeedbackVaryings(program, 1, (const char *[]){"command"}, GL_INTERLEAVED_ATTRIBS);
    link_and_use(program);
    CHECK_ERROR(GL_INVALID_OPERATION, glBeginTransformFeedback(GL_POINTS));
    glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, make_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof captured, captured));

    glGenQueries(1, &query);
    glEnable(GL_RASTERIZER_DISCARD);
    glBeginQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN, query);
    glBeginTransformFeedback(GL_POINTS);
    CHECK_ERROR(GL_INVALID_OPERATION, glDrawArrays(GL_LINES, 0, 2));
    glDrawArrays(GL_POINTS, 0, 1);
    glPauseTransformFeedback();
    glDrawArrays(GL_POINTS, 7, 1);
    glResumeTransformFeedback();
    glDrawArrays(GL_POINTS, 1, 5);
    glEndTransformFeedback();
    glEndQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN);
    glDisable(GL_RASTERIZER_DISCARD);
    CHECK_EQUAL(result_of(query), 3);
    glGetBufferSubData(GL_DRAW_INDIRECT_BUFFER, 0, sizeof captured, captured);
    CHECK(!memcmp(captured, (GLuint[]){3, 0, 0, 0, 3, 1, 0, 0, 3, 2, 0, 0}, sizeof captured));

    glUseProgram(plain);
    glDrawArraysIndirect(GL_TRIANGLES, OFFSET(0));
    CHECK_EQUAL(count_drawn(take_picture()), 0);
    glDrawArraysIndirect(GL_TRIANGLES, OFFSET(16));
    CHECK_EQUAL(count_drawn(take_picture()), 70);
    glDrawTransformFeedback(GL_TRIANGLES, 0);
    CHECK_EQUAL(count_drawn(take_picture()), 70);
}

static void check_compute(GLuint plain) {
    CHECK_ERROR(GL_INVALID_OPERATION, glDispatchCompute(1, 1, 1));
    GLuint program = glCreateProgram();
    attach_shader(program, GL_COMPUTE_SHADER, GLSL(430 core, layout(local_size_x = 1) in;
        layout(std430, binding = 2) buffer Command { uint count, instances; };
        void main() { atomicAdd(count, 1u); instances = 1u; }));
    link_and_use(program);
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 2, make_buffer(GL_DRAW_INDIRECT_BUFFER, 16, NULL));
    make_buffer(GL_DISPATCH_INDIRECT_BUFFER, 12, (GLuint[]){1, 3, 1});
    glDispatchComputeIndirect(0);
    glMemoryBarrier(GL_COMMAND_BARRIER_BIT);
    glUseProgram(plain);
    glDrawArraysIndirect(GL_TRIANGLES, NULL);
    CHECK_EQUAL(count_drawn(take_picture()), 70);
}

int main(void) {
    FerroglContext *context = open_context(FERROGL_PROFILE_CORE);
    make_vertex_array();
    make_cover();
    GLuint plain = use_program(PLAIN_VERTEX, PLAIN_FRAGMENT);
    check_occlusion();
    check_feedback(plain);
    check_compute(plain);
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
    ferrogl_destroy(context);
}
