#version 100
precision mediump float;
uniform sampler2D s[2];
varying vec2 t;
void f(out float x[2]) {
    x[0] = 1.;
}
void main() {
    float a[2];
    f(a);
    gl_FragColor = texture2D(s[1], t, a[0]);
    if (t.x > 0.) discard;
}
