#version 300 es
precision highp float;
flat in ivec2 n;
layout(location = 1) out uvec4 o;
uniform highp sampler2DArrayShadow s;
void main() {
    switch (n.x) {
        case 0: int k = 2;
        case 1: k = 3;
        break;
        default: return;
    }
    do {
        o[n.y]++;
        continue;
    } while (texture(s, vec4(1)) > .5);
}
