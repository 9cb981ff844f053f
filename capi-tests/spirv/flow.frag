#version 460
layout(location = 0) in vec2 point;
layout(location = 0) out vec4 color;
layout(location = 3) uniform int rounds = 7;

struct Pair { int first; ivec2 rest[2]; };
int calls = 1;

int search(int wanted, out int steps) {
    calls++;
    for (steps = 0; steps < rounds; steps++) {
        for (int j = 0; ; j++) {
            if (j == steps) break;
            if ((j & 1) == 1) continue;
            if (steps * 5 + j == wanted) return j;
        }
    }
    return -1;
}

int classify(int x, inout Pair pair) {
    int sum = 0;
    switch (x & 7) {
        case 5: sum += 1;
        default: sum += 2;
        case 0: sum += 4; break;
        case 1:
        case 2: if (x > 30) break; pair.rest[x & 1].y = x; return 9;
        case 3: pair.first++;
    }
    return sum;
}

void main() {
    ivec2 at = ivec2(gl_FragCoord.xy);
    Pair pair = Pair(at.y, ivec2[](ivec2(1), at));
    int steps, a = 1, b = at.x, total = search(at.x, steps) + 3 * classify(at.y, pair);
    do {
        int old = a;
        a = b;
        b = old;
        switch (total & 3) {
            case 0: total += 3; continue;
            case 1: if (at == ivec2(9, 9)) discard;
        }
        total += a;
    } while (total < 40 && search(total, steps) != 2 && calls < 20);
    const int table[] = int[](3, 1, 4, 1, 5, 9, 2, 6);
    /* Derivatives after a loop show whether the invocations came together again. */
    float slope = at.x < 16 && at.y < 16 ? 0 : 1;
    slope *= dFdx(point.x * point.y) * 64;
    if (at.x == 40 && at.y > 50) discard;
    color = vec4(ivec3(total + calls, b + steps * 16, table[at.x & 7] + pair.first + pair.rest[1].y) & 255, 255) / 255;
    color.a = slope;
}
