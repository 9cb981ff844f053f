/* Random shaders of nested control flow, calls and arrays. Their integer results must equal those of a plain
 * interpreter of the same tree, and a hash of their float results is printed, for comparison between back ends.
 * An argument sets the number of shaders. */
#include "check.h"
#include <stdarg.h>

enum { VARIABLES = 5, ELEMENTS = 8, FUNCTIONS = 3, WIDTH = 19, HEIGHT = 5, UNIFORM = 7 };

typedef enum {
    CONSTANT, INPUT, GIVEN, VARIABLE, ELEMENT, BINARY, CHOICE, CALL,
    ASSIGN, STORE, FLOAT, IF, LOOP, SWITCH, BREAK, CONTINUE, RETURN,
} Kind;

typedef struct Node {
    Kind kind;
    uint32_t value;
    struct Node *a, *b, *c, *next;
} Node;

static const char *const binaries[] = {
    "(% + %)", "(% - %)", "(% * %)", "(% ^ %)", "(% & %)", "(% >> (% & 31u))", "(% / (% | 1u))",
    "min(%, %)", "uint(% < %)", "uint(int(%) <= int(%))", "uint((% & 1u) == 0u && (% & 2u) == 0u)",
    "uint(double(%) / 3.0lf + double(% & 255u))",
};
static const char *const floats[] = {
    "f = sin(f) * 3.0 + float(% & 63u);", "f = f * 0.37 + sqrt(float(%));",
    "f = pow(abs(f), 0.3) - exp2(float(% & 3u));",
    "f = normalize(vec3(f, 1, % & 7u)).x + fract(f);", "f = mix(f, atan(f, float(% & 9u)), 0.4);",
};

static Node nodes[1 << 16], *functions[FUNCTIONS];
static int node_count;
static char text[1 << 20], *end;

static Node *make(Kind kind, uint32_t value) {
    CHECK(node_count < COUNT(nodes));
    nodes[node_count] = (Node){.kind = kind, .value = value};
    return &nodes[node_count++];
}

/* `callable` functions have been defined so far. */
static Node *expression(int depth, int callable) {
    static const Kind leaves[] = {CONSTANT, CONSTANT, INPUT, GIVEN, VARIABLE, VARIABLE, VARIABLE};
    static const Kind inner[] = {BINARY, BINARY, BINARY, BINARY, ELEMENT, CHOICE, CALL};
    Kind kind = depth == 0 || random_word() % 4 == 0 ? leaves[random_word() % COUNT(leaves)]
        : inner[random_word() % (COUNT(inner) - !callable)];
    Node *node = make(kind, random_word());
    node->value = kind == CALL ? node->value % callable : kind == CONSTANT && node->value % 4 ? node->value >> 29
        : node->value;
    if (kind >= ELEMENT) node->a = expression(depth - 1, callable);
    if (kind == BINARY || kind == CHOICE) node->b = expression(depth - 1, callable);
    if (kind == CHOICE) node->c = expression(depth - 1, callable);
    return node;
}

static Node *block(int depth, int callable, int in_loop) {
    static const Kind kinds[] = {ASSIGN, ASSIGN, ASSIGN, STORE, FLOAT, IF, IF, LOOP, LOOP, SWITCH};
    Node *first = NULL, **link = &first;
    for (int count = 1 + random_word() % 3; count > 0; count--, link = &(*link)->next) {
        Kind kind = kinds[random_word() % (depth ? COUNT(kinds) : 5)];
        Node *node = *link = make(kind, random_word());
        node->a = expression(2, callable);
        if (kind == STORE) node->b = expression(2, callable);
        if (kind >= IF) node->b = block(depth - 1, callable, in_loop || kind == LOOP);
        if (kind == IF || kind == SWITCH) node->c = block(depth - 1, callable, in_loop);
    }
    if (depth < 3 && random_word() % 4 == 0) {
        *link = make(in_loop ? BREAK + random_word() % 3 : RETURN, 0);
        (*link)->a = expression(1, callable);
    }
    return first;
}

static void print(const Node *node);

/* `%` stands for the next node and `#` for the next number. */
static void put(const char *pattern, ...) {
    va_list arguments;
    va_start(arguments, pattern);
    for (; *pattern; pattern++) {
        CHECK(end < text + sizeof text - 16);
        if (*pattern == '%') print(va_arg(arguments, Node *));
        else if (*pattern == '#') end += sprintf(end, "%u", va_arg(arguments, uint32_t));
        else *end++ = *pattern;
    }
    *end = 0;
    va_end(arguments);
}

static void print(const Node *node) {
    for (; node; node = node->next) {
        const Node *a = node->a, *b = node->b, *c = node->c;
        uint32_t value = node->value, variable = value % VARIABLES;
        switch (node->kind) {
        case CONSTANT: put("#u", value); break;
        case INPUT: put("x"); break;
        case GIVEN: put("given"); break;
        case VARIABLE: put("v#", variable); break;
        case ELEMENT: put("a[% & 7u]", a); break;
        case BINARY: put(binaries[value % COUNT(binaries)], a, b); break;
        case CHOICE: put("((% & 1u) != 0u ? % : %)", a, b, c); break;
        case CALL: put("g#(%)", value, a); break;
        case ASSIGN: put("v# = %;\n", variable, a); break;
        case STORE: put("a[% & 7u] = %;\n", a, b); break;
        case FLOAT: put(floats[value % COUNT(floats)], a); break;
        case IF: put("if ((% & 1u) != 0u) {\n%} else {\n%}\n", a, b, c); break;
        case LOOP: put("for (uint i = 0u, n = % & 3u; i <= n; i++) { v# += i;\n%}\n", a, variable, b); break;
        case SWITCH: put("switch (% & 3u) { case 0u: %case 1u: %default: v#++; }\n", a, b, c, variable); break;
        case BREAK: put("break;\n"); break;
        case CONTINUE: put("continue;\n"); break;
        case RETURN: put("return %;\n", a); break;
        }
    }
}

/* The array is global, so calls have effects; the variables are each function's own. */
typedef struct {
    uint32_t x, *a, v[VARIABLES], result;
} Frame;

static uint32_t call(int function, uint32_t argument, Frame caller);

static uint32_t evaluate(const Node *node, Frame *frame) {
    uint32_t a = node->a ? evaluate(node->a, frame) : 0, operator = node->value % COUNT(binaries);
    switch (node->kind) {
    case CONSTANT: return node->value;
    case INPUT: return frame->x;
    case GIVEN: return UNIFORM;
    case VARIABLE: return frame->v[node->value % VARIABLES];
    case ELEMENT: return frame->a[a & 7];
    case CHOICE: return evaluate(a & 1 ? node->b : node->c, frame);
    case CALL: return call(node->value, a, *frame);
    default: break;
    }
    if (strstr(binaries[operator], "&&") && a & 1) return 0;
    uint32_t b = evaluate(node->b, frame);
    return (uint32_t[]){a + b, a - b, a * b, a ^ b, a & b, a >> (b & 31), a / (b | 1), a < b ? a
        : b, a < b, (int32_t)a <= (int32_t)b, !(b & 2), a / 3.0 + (b & 255)}[operator];
}

/* Returns the jump that ends the statements, or CONSTANT if there is none. */
static Kind run(const Node *node, Frame *frame) {
    Kind jump = CONSTANT;
    for (; node && jump == CONSTANT; node = node->next) {
        if (node->kind == BREAK || node->kind == CONTINUE) return node->kind;
        uint32_t a = evaluate(node->a, frame), *variable = &frame->v[node->value % VARIABLES];
        if (node->kind == RETURN) return frame->result = a, RETURN;
        if (node->kind == ASSIGN) *variable = a;
        if (node->kind == STORE) {
            uint32_t value = evaluate(node->b, frame);
            frame->a[a & 7] = value;
        }
        if (node->kind == IF) jump = run(a & 1 ? node->b : node->c, frame);
        for (uint32_t i = 0; node->kind == LOOP && i <= (a & 3) && jump != BREAK && jump != RETURN; i++) {
            *variable += i;
            jump = run(node->b, frame);
        }
        if (node->kind == SWITCH) {
            if ((a & 3) == 0) jump = run(node->b, frame);
            if ((a & 3) <= 1 && jump == CONSTANT) jump = run(node->c, frame);
            *variable += jump == CONSTANT;
        }
        if ((node->kind == LOOP && jump != RETURN) || (node->kind == SWITCH && jump == BREAK)) jump = CONSTANT;
    }
    return jump;
}

static uint32_t call(int function, uint32_t argument, Frame caller) {
    Frame frame = {.x = caller.x, .a = caller.a, .v = {argument, 1, caller.x, UNIFORM, 4}};
    uint32_t *v = frame.v;
    return run(functions[function], &frame) == RETURN ? frame.result
        : v[0] + 3 * v[1] + 5 * v[2] + 7 * v[3] + 11 * v[4];
}

static void generate(void) {
    node_count = 0;
    end = text + sprintf(text, "#version 450\n");
    put("uniform uint given = #u; out uvec4 result; float f = 1.0; uint a[8] = uint[](0, 1, 2, 3, 4, 5, 6, 7);\n",
        UNIFORM);
    put("uint x = uint(gl_FragCoord.x) + #u * uint(gl_FragCoord.y);\n", WIDTH);
    for (int i = 0; i < FUNCTIONS; i++) {
        functions[i] = block(i == FUNCTIONS - 1 ? 3 : 1, i, 0);
        put("uint g#(uint v0) { uint v1 = 1u, v2 = x, v3 = given, v4 = 4u;\n%", i, functions[i]);
        put("return v0 + 3u * v1 + 5u * v2 + 7u * v3 + 11u * v4; }\n");
    }
    put("void main() { uint r = g#(x), sum = 0u; for (int i = 0; i < 8; i++) sum = sum * 31u + a[i];\n", FUNCTIONS - 1);
    put("result = uvec4(r, sum, isnan(f) ? 0u : floatBitsToUint(f), 0); }\n");
}

int main(int argc, char **argv) {
    open_context(FERROGL_PROFILE_CORE);
    make_vertex_array();
    make_cover();
    draw_to_new_renderbuffer(GL_RGBA32UI, WIDTH, HEIGHT);
    for (int seed = 0; seed < (argc > 1 ? atoi(argv[1]) : 40); seed++) {
        uint32_t results[WIDTH * HEIGHT][4];
        random_state = seed;
        generate();
        glDeleteProgram(use_program(PLAIN_VERTEX, text));
        glDrawArrays(GL_TRIANGLES, 0, 3);
        glReadPixels(0, 0, WIDTH, HEIGHT, GL_RGBA_INTEGER, GL_UNSIGNED_INT, results);
        for (uint32_t x = 0; x < WIDTH * HEIGHT; x++) {
            uint32_t a[ELEMENTS] = {0, 1, 2, 3, 4, 5, 6, 7}, result = call(FUNCTIONS - 1, x, (Frame){.x = x, .a = a}),
                sum = 0;
            for (int i = 0; i < ELEMENTS; i++) sum = sum * 31 + a[i];
            if (results[x][0] != result || results[x][1] != sum) FAIL("%s\nshader %d is wrong in pixel %u", text, seed,
                x);
        }
        printf("%016llx\n", (unsigned long long)hash_bytes(results, sizeof results));
    }
    CHECK_EQUAL(glGetError(), GL_NO_ERROR);
}
