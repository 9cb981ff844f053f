#version 110
varying vec4 c;
void main() {
    gl_Position = ftransform();
    c = gl_LightSource[1].diffuse * 2.0f;
    gl_TexCoord[2] = gl_TextureMatrixInverse[0] * gl_MultiTexCoord0;
    for (int i = 0; i < min(3, 4); i++) c.x++;
}
