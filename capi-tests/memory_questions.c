/* What a program is told about memory, before it allocates, holds. */
#include "check.h"

enum { TOTAL_AVAILABLE_MEMORY_NVX = 0x9048, CURRENT_AVAILABLE_VIDMEM_NVX = 0x9049, TEXTURE_FREE_MEMORY_ATI = 0x87FC };

/* Whether the proxy accepts an array of 4096 by 4096 texels with its mipmaps. The real target must agree. */
static int proxy_accepts(int layers) {
    GLint width = -1;
    GLuint texture;
    glTexStorage3D(GL_PROXY_TEXTURE_2D_ARRAY, 13, GL_RGBA8, 4096, 4096, layers);
    glGetTexLevelParameteriv(GL_PROXY_TEXTURE_2D_ARRAY, 0, GL_TEXTURE_WIDTH, &width);
    glCreateTextures(GL_TEXTURE_2D_ARRAY, 1, &texture);
    CHECK_ERROR(width ? GL_NO_ERROR : GL_OUT_OF_MEMORY, glTextureStorage3D(texture, 13, GL_RGBA8, 4096, 4096, layers));
    glDeleteTextures(1, &texture);
    return width != 0;
}

int main(void) {
    open_context(FERROGL_PROFILE_CORE);
    CHECK(proxy_accepts(1));
    for (int layers = 20; layers < 2048; layers += layers / 8) proxy_accepts(layers);
    CHECK(!proxy_accepts(2048));

    GLint pool[4] = {0}, available = get_integer(CURRENT_AVAILABLE_VIDMEM_NVX);
    CHECK(available > 0 && available <= get_integer(TOTAL_AVAILABLE_MEMORY_NVX));
    glGetIntegerv(TEXTURE_FREE_MEMORY_ATI, pool);
    CHECK(pool[0] > 0 && pool[1] > 0);
}
