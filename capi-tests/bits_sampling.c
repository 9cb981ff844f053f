/* Lookups agree with the specification's formulas, for formats of each size, each target, wrap mode and filter. Each
   is made twice: with its lanes in order, so that they share windows of texels, and shuffled. The bits must be the
   same, and their hash is printed. */
#include "check.h"

enum { SIDE = 32, LANES = SIDE * SIDE, LEVELS = 3, MOST_TEXELS = 40 * 24 * 12 };

typedef struct {
    GLenum name;
    const char *sampler, *coords;
    int axes, size[3];
} Target;

static const Target TARGETS[] = {
    {GL_TEXTURE_2D, "2D", "xy", 2, {70, 52, 1}},
    {GL_TEXTURE_2D, "2D", "xy", 2, {90, 1, 1}},
    {GL_TEXTURE_2D_ARRAY, "2DArray", "xyz", 2, {24, 20, 3}},
    {GL_TEXTURE_3D, "3D", "xyz", 3, {40, 24, 12}},
    {GL_TEXTURE_1D, "1D", "x", 1, {200, 1, 1}},
    {GL_TEXTURE_CUBE_MAP, "Cube", "xyz", 2, {8, 8, 6}},
};
static const GLenum FORMATS[] = {GL_R8,      GL_RG8,  GL_RGBA8,  GL_SRGB8_ALPHA8, GL_R16,     GL_RGB10_A2,
                                 GL_RGBA16F, GL_R32F, GL_RGB32F, GL_RGBA32F,      GL_RGBA16, GL_R11F_G11F_B10F};
static const GLenum WRAPS[] = {GL_REPEAT, GL_CLAMP_TO_EDGE, GL_MIRRORED_REPEAT, GL_CLAMP_TO_BORDER,
                               GL_MIRROR_CLAMP_TO_EDGE};
static const float BORDER[] = {0.2f, 0.4f, 0.6f, 0.8f};

static const Target *target;
static GLenum wrap;
static int is_linear;
static float texels[LEVELS][MOST_TEXELS][4];

static int size_of(int level, int axis) {
    return axis < target->axes && target->size[axis] > 1 ? target->size[axis] >> level : target->size[axis];
}

static GLuint make_texture(GLenum format) {
    GLuint texture;
    const int *size = target->size;
    glCreateTextures(target->name, 1, &texture);
    if (target->axes == 1) glTextureStorage1D(texture, LEVELS, format, size[0]);
    else if (size[2] == 1 || target->name == GL_TEXTURE_CUBE_MAP) glTextureStorage2D(texture, LEVELS, format, size[0], size[1]);
    else glTextureStorage3D(texture, LEVELS, format, size[0], size[1], size[2]);
    for (int level = 0; level < LEVELS; level++) {
        int width = size_of(level, 0), height = size_of(level, 1), depth = size_of(level, 2);
        float *values = texels[level][0];
        for (int i = 0; i < 4 * width * height * depth; i++) values[i] = random_between(0, 1);
        if (target->axes == 1) glTextureSubImage1D(texture, level, 0, width, GL_RGBA, GL_FLOAT, values);
        else if (size[2] == 1) glTextureSubImage2D(texture, level, 0, 0, width, height, GL_RGBA, GL_FLOAT, values);
        else glTextureSubImage3D(texture, level, 0, 0, 0, width, height, depth, GL_RGBA, GL_FLOAT, values);
        glGetTextureImage(texture, level, GL_RGBA, GL_FLOAT, sizeof texels[level], values);
        for (int i = 0; format == GL_SRGB8_ALPHA8 && i < 4 * width * height * depth; i++) {
            if (i % 4 < 3) values[i] = values[i] <= 0.04045 ? values[i] / 12.92 : pow((values[i] + 0.055) / 1.055, 2.4);
        }
    }
    for (GLenum axis = 0; axis < 3; axis++) {
        glTextureParameteri(texture, (GLenum[]){GL_TEXTURE_WRAP_S, GL_TEXTURE_WRAP_T, GL_TEXTURE_WRAP_R}[axis], wrap);
    }
    glTextureParameteri(texture, GL_TEXTURE_MAG_FILTER, is_linear ? GL_LINEAR : GL_NEAREST);
    glTextureParameteri(texture, GL_TEXTURE_MIN_FILTER, is_linear ? GL_LINEAR_MIPMAP_LINEAR : GL_NEAREST_MIPMAP_LINEAR);
    glTextureParameterfv(texture, GL_TEXTURE_BORDER_COLOR, BORDER);
    glBindTextureUnit(0, texture);
    return texture;
}

/* -1 is the border. */
static int wrapped(int index, int size) {
    int in_period = (index % (2 * size) + 2 * size) % (2 * size);
    if (wrap == GL_REPEAT) return in_period % size;
    if (wrap == GL_MIRRORED_REPEAT) return in_period < size ? in_period : 2 * size - 1 - in_period;
    if (wrap == GL_CLAMP_TO_BORDER) return index >= 0 && index < size ? index : -1;
    if (wrap == GL_MIRROR_CLAMP_TO_EDGE && index < 0) index = -1 - index;
    return index < 0 ? 0 : index < size ? index : size - 1;
}

/* For each face: the axes of s, t and the normal, counted from one and signed. */
static const int FACES[6][3] = {{-3, -2, 1}, {3, -2, -1}, {1, 3, 2}, {1, -3, -2}, {1, -2, 3}, {-1, -2, -3}};

static double along(const double *direction, int axis) { return axis > 0 ? direction[axis - 1] : -direction[-axis - 1]; }

static int project(const double *direction, double *st) {
    int face = 0;
    for (int i = 1; i < 6; i++) face = along(direction, FACES[i][2]) > along(direction, FACES[face][2]) ? i : face;
    for (int i = 0; i < 2; i++) st[i] = 0.5 + 0.5 * along(direction, FACES[face][i]) / along(direction, FACES[face][2]);
    return face;
}

static double texel(int level, int x, int y, int z, int c) {
    int size = size_of(level, 0);
    if (target->name == GL_TEXTURE_CUBE_MAP) {
        int x_in = x < 0 ? 0 : x < size ? x : size - 1, y_in = y < 0 ? 0 : y < size ? y : size - 1;
        if (x != x_in && y != y_in) {
            return (texel(level, x_in, y, z, c) + texel(level, x, y_in, z, c) + texel(level, x_in, y_in, z, c)) / 3;
        }
        double on_face[] = {2 * x + 1 - size, 2 * y + 1 - size, size}, direction[3], st[2];
        for (int i = 0; i < 3; i++) direction[abs(FACES[z][i]) - 1] = FACES[z][i] > 0 ? on_face[i] : -on_face[i];
        z = project(direction, st), x = st[0] * size, y = st[1] * size;
    } else {
        x = wrapped(x, size);
        if (target->axes > 1) y = wrapped(y, size_of(level, 1));
        if (target->axes > 2) z = wrapped(z, size_of(level, 2));
        if (x < 0 || y < 0 || z < 0) return BORDER[c];
    }
    return texels[level][(z * size_of(level, 1) + y) * size + x][c];
}

/* NaN where rounding may choose another texel. */
static double filtered(int level, const float *point, int c) {
    double coords[] = {point[0], point[1], point[2]}, weights[3] = {0}, sum = 0;
    int first[3] = {0};
    if (target->name == GL_TEXTURE_CUBE_MAP) first[2] = project((double[]){point[0], point[1], point[2]}, coords);
    if (target->name == GL_TEXTURE_2D_ARRAY) first[2] = fmin(fmax(floor(point[2] + 0.5), 0), target->size[2] - 1);
    for (int axis = 0; axis < target->axes; axis++) {
        double at = coords[axis] * size_of(level, axis) - 0.5 * is_linear;
        if (!is_linear && fabs(at - round(at)) < 1e-3) return NAN;
        first[axis] = floor(at), weights[axis] = (at - floor(at)) * is_linear;
    }
    for (int tap = 0; tap < 1 << target->axes * is_linear; tap++) {
        double weight = 1;
        for (int axis = 0; axis < 3; axis++) weight *= tap >> axis & 1 ? weights[axis] : 1 - weights[axis];
        sum += weight * texel(level, first[0] + (tap & 1), first[1] + (tap >> 1 & 1), first[2] + (tap >> 2), c);
    }
    return sum;
}

static void look_up(float (*points)[4], float (*results)[4]) {
    glBufferSubData(GL_SHADER_STORAGE_BUFFER, 0, LANES * sizeof *points, points);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    glReadPixels(0, 0, SIDE, SIDE, GL_RGBA, GL_FLOAT, results);
}

/* Each 16 by 8 pixels are a plane at some scale, flipped or turned; some hit the texels' centres. */
static void make_points(float (*points)[4]) {
    static const float SCALES[] = {1, 0.3f, 1, 1.4f, 1.9f, 3, 0.7f, 6};
    for (int part = 0; part < 8; part++) {
        float start[3], steps[3][2], lod = part < 3 ? 0 : random_between(-0.5f, 2), slope = part == 4 ? 0.05f : 0;
        for (int axis = 0; axis < 3; axis++) {
            int size = axis < target->axes ? target->size[axis] : 8;
            start[axis] = part == 6 ? random_between(-2, 2) : random_between(0.1f, 0.9f);
            if (part == 0) start[axis] = (floorf(start[axis] * size) + 0.5f) / size;
            if (target->name == GL_TEXTURE_CUBE_MAP) start[axis] = random_between(0.7f, 1.3f) * (random_word() & 1 ? 1 : -1);
            for (int i = 0; i < 2; i++) {
                float straight = i != axis ? 0 : random_word() & 1 ? 1 : -1;
                steps[axis][i] = SCALES[part] / size * (part % 2 ? random_between(-0.8f, 0.8f) : straight);
            }
        }
        for (int i = 0; i < 128; i++) {
            float *point = points[(part / 2 * 8 + i / 16) * SIDE + part % 2 * 16 + i % 16];
            for (int axis = 0; axis < 3; axis++) {
                point[axis] = start[axis] + steps[axis][0] * (i % 16 - 8) + steps[axis][1] * (i / 16 - 4);
            }
            point[3] = lod + slope * (i % 16);
        }
    }
}

static uint64_t check(GLenum format) {
    static float points[2][LANES][4], results[2][LANES][4];
    GLuint texture = make_texture(format);
    int channels = format == GL_R8 || format == GL_R16 || format == GL_R32F ? 1 : format == GL_RG8 ? 2 : 3;
    make_points(points[0]);
    for (int i = 0; i < LANES; i++) memcpy(points[1][i * 389 % LANES], points[0][i], sizeof points[0][i]);
    for (int i = 0; i < 2; i++) look_up(points[i], results[i]);
    for (int i = 0; i < LANES; i++) {
        const float *point = points[0][i];
        double lod = fmin(fmax(point[3], 0), LEVELS - 1), share = lod - (int)lod;
        for (int c = 0; c < channels + (channels == 3 && format != GL_RGB32F && format != GL_R11F_G11F_B10F); c++) {
            double expected = (1 - share) * filtered(lod, point, c) + share * filtered(ceil(lod), point, c);
            double tolerance = format == GL_R8 || format == GL_RG8 || format == GL_RGBA8 ? 0.008 : 0.003;
            if (!isnan(expected) && !(fabs(results[0][i][c] - expected) < tolerance)) {
                FAIL("%s %#x, wrap %#x, linear %d: %g, not %g, at %g %g %g, lod %g", target->sampler, format, wrap,
                     is_linear, results[0][i][c], expected, point[0], point[1], point[2], point[3]);
            }
        }
        CHECK(!memcmp(results[0][i], results[1][i * 389 % LANES], sizeof results[0][i]));
    }
    glDeleteTextures(1, &texture);
    return hash_bytes(results[0], sizeof results[0]);
}

static void use_lookup(const char *sampler, const char *lookup) {
    char source[600];
    snprintf(source, sizeof source,
             "#version 450\nuniform sampler%s image; layout(std430) buffer Points { vec4 points[]; }; out vec4 result;"
             "void main() { vec4 point = points[int(gl_FragCoord.y) * %d + int(gl_FragCoord.x)]; result = %s; }",
             sampler, SIDE, lookup);
    glDeleteProgram(use_program(PLAIN_VERTEX, source));
}

/* Around a texel whose centre is hit, to within a rounding error, lie infinities and NaNs. */
static void taps_of_no_weight_leave_no_trace(GLenum format) {
    static float points[LANES][4], results[LANES][4];
    float values[9][4];
    GLuint texture;
    for (int i = 0; i < 36; i++) values[i / 4][i % 4] = i / 4 == 4 ? (i % 4 ? 0.5f : INFINITY) : i % 3 ? INFINITY : NAN;
    glCreateTextures(GL_TEXTURE_2D, 1, &texture);
    glTextureStorage2D(texture, 1, format, 3, 3);
    glTextureSubImage2D(texture, 0, 0, 0, 3, 3, GL_RGBA, GL_FLOAT, values);
    glBindTextureUnit(0, texture);
    use_lookup("2D", "texture(image, point.xy)");
    /* Every seventh lane lies between texels, so that its neighbours cannot take a short cut. */
    for (int i = 0; i < 2 * LANES; i++) points[i / 2][i % 2] = i / 2 % 7 ? 0.5f + random_between(-1e-6f, 1e-6f) : 0.4f;
    look_up(points, results);
    for (int i = 0; i < LANES; i++) CHECK(i % 7 == 0 || (results[i][0] == INFINITY && results[i][1] == 0.5f));
}

/* A target of halves rounds toward zero, so that what is finite stays finite. */
static void halves_round_toward_zero(GLuint color) {
    static float points[LANES][4] = {{-9.007f, 1.0009f, 1.7e11f, -INFINITY}}, results[LANES][4];
    glNamedRenderbufferStorage(color, GL_RGBA16F, SIDE, SIDE);
    use_lookup("2D", "point");
    look_up(points, results);
    CHECK(results[0][0] == -9 && results[0][1] == 1 && results[0][2] == 65504 && results[0][3] == -INFINITY);
}

/* Each sRGB code that is fetched and written to an sRGB target stays what it was. */
static void srgb_codes_come_back(GLuint color) {
    static uint8_t codes[LANES][4], results[LANES][4];
    GLuint texture;
    for (int i = 0; i < 4 * LANES; i++) codes[i / 4][i % 4] = i / 4 + 50 * (i % 4);
    glCreateTextures(GL_TEXTURE_2D, 1, &texture);
    glTextureStorage2D(texture, 1, GL_SRGB8_ALPHA8, SIDE, SIDE);
    glTextureSubImage2D(texture, 0, 0, 0, SIDE, SIDE, GL_RGBA, GL_UNSIGNED_BYTE, codes);
    glBindTextureUnit(0, texture);
    glNamedRenderbufferStorage(color, GL_SRGB8_ALPHA8, SIDE, SIDE);
    glEnable(GL_FRAMEBUFFER_SRGB);
    use_lookup("2D", "texelFetch(image, ivec2(gl_FragCoord.xy), 0)");
    glDrawArrays(GL_TRIANGLES, 0, 3);
    glReadPixels(0, 0, SIDE, SIDE, GL_RGBA, GL_UNSIGNED_BYTE, results);
    CHECK(!memcmp(results, codes, sizeof codes));

    /* Black and white are exact. */
    use_lookup("2D", "vec4(equal(texelFetch(image, ivec2(gl_FragCoord.xy), 0), vec4(greaterThan(gl_FragCoord.yyyy, vec4(1)))))");
    glClearTexImage(texture, 0, GL_RGBA, GL_UNSIGNED_BYTE, (uint32_t[]){~0u});
    glClearTexSubImage(texture, 0, 0, 0, 0, SIDE, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    CHECK_PIXEL(0, 0, 0xFFFFFFFF);
    CHECK_PIXEL(0, 1, 0xFFFFFFFF);
}

/* Stripes along x, squeezed eight to one along x, stay sharp with anisotropy; stripes across it blend to grey. */
static void anisotropy_keeps_the_short_axis_sharp(GLenum format) {
    static float points[LANES][4], results[LANES][4];
    static uint8_t stripes[256][256][2];
    GLuint texture;
    for (int i = 0; i < 256 * 256; i++) stripes[i / 256][i % 256][0] = -(i / 256 & 1), stripes[i / 256][i % 256][1] = -(i / 4 & 1);
    glCreateTextures(GL_TEXTURE_2D, 1, &texture);
    glTextureStorage2D(texture, 6, format, 256, 256);
    glTextureSubImage2D(texture, 0, 0, 0, 256, 256, GL_RG, GL_UNSIGNED_BYTE, stripes);
    glGenerateTextureMipmap(texture);
    glTextureParameteri(texture, GL_TEXTURE_MIN_FILTER, GL_LINEAR_MIPMAP_LINEAR);
    glTextureParameterf(texture, GL_TEXTURE_MAX_ANISOTROPY, 16);
    glBindTextureUnit(0, texture);
    use_lookup("2D", "texture(image, gl_FragCoord.xy * vec2(8, 1) / 256)");
    look_up(points, results);
    for (int i = 0; i < LANES; i++) CHECK(results[i][0] == i / SIDE % 2 && fabs(results[i][1] - 0.5) < 0.01);
}

/* Also in quads that span two faces. */
static void a_cube_takes_its_level_from_the_derivatives(void) {
    static float points[LANES][4], results[2][LANES][4];
    target = &TARGETS[COUNT(TARGETS) - 1], is_linear = 1;
    make_texture(GL_RGBA32F);
    for (int i = 0; i < 4 * LANES; i++) points[i / 4][i % 4] = random_between(0.6f, 1.4f);
    use_lookup("Cube", "texture(image, point.xyz)");
    look_up(points, results[0]);
    use_lookup("Cube", "textureGrad(image, point.xyz, dFdxFine(point.xyz), dFdyFine(point.xyz))");
    look_up(points, results[1]);
    CHECK(!memcmp(results[0], results[1], sizeof results[0]));
}

int main(void) {
    GLuint framebuffer, color;
    open_context(FERROGL_PROFILE_CORE);
    make_vertex_array();
    make_cover();
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, make_buffer(GL_SHADER_STORAGE_BUFFER, 16 * LANES, NULL));
    glCreateRenderbuffers(1, &color);
    glNamedRenderbufferStorage(color, GL_RGBA32F, SIDE, SIDE);
    glCreateFramebuffers(1, &framebuffer);
    glNamedFramebufferRenderbuffer(framebuffer, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, color);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glEnable(GL_TEXTURE_CUBE_MAP_SEAMLESS);
    for (target = TARGETS; target < TARGETS + COUNT(TARGETS); target++) {
        char lookup[80];
        uint64_t hash = 0;
        snprintf(lookup, sizeof lookup, "textureLod(image, point.%s, point.w)", target->coords);
        use_lookup(target->sampler, lookup);
        for (int i = 0; i < COUNT(FORMATS) * 2 * COUNT(WRAPS); i++) {
            wrap = WRAPS[i % COUNT(WRAPS)], is_linear = i / COUNT(WRAPS) % 2;
            hash = hash * 31 + check(FORMATS[i / COUNT(WRAPS) / 2]);
        }
        printf("%s %016llx\n", target->sampler, (unsigned long long)hash);
    }
    a_cube_takes_its_level_from_the_derivatives();
    taps_of_no_weight_leave_no_trace(GL_RGBA16F);
    taps_of_no_weight_leave_no_trace(GL_RG32F);
    anisotropy_keeps_the_short_axis_sharp(GL_RG8);
    anisotropy_keeps_the_short_axis_sharp(GL_RG16F);
    halves_round_toward_zero(color);
    srgb_codes_come_back(color);
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
}
