#version 400
layout(triangles, invocations = 2) in;
layout(points, max_vertices = 3) out;
in B {
    vec3 v[2];
} b[];
layout(stream = 1) out dvec3 d;
void main() {
    for (int i = 0; i < b.length(); ++i) {
        d = inverse(dmat3(2)) * b[i].v[i & 1];
        gl_Position = gl_in[i].gl_Position;
        EmitStreamVertex(1);
    }
}
