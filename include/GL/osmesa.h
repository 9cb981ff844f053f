/* The OSMesa interface of ferrogl: OpenGL that draws into the caller's memory.
 * The memory is brought up to date by glFlush and glFinish. */
#ifndef OSMESA_H
#define OSMESA_H

#if defined(__has_include)
#if __has_include(<GL/gl.h>)
#include <GL/gl.h>
#endif
#endif
#ifndef GL_TRUE
#include "../ferrogl.h"
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* The version of the interface. */
#define OSMESA_MAJOR_VERSION 11
#define OSMESA_MINOR_VERSION 2
#define OSMESA_PATCH_VERSION 0

/* Pixel formats. Colour-index contexts cannot be created. */
#define OSMESA_COLOR_INDEX GL_COLOR_INDEX
#define OSMESA_RGBA GL_RGBA
#define OSMESA_BGRA 0x1
#define OSMESA_ARGB 0x2
#define OSMESA_RGB GL_RGB
#define OSMESA_BGR 0x4
#define OSMESA_RGB_565 0x5

/* For OSMesaPixelStore and OSMesaGetIntegerv. */
#define OSMESA_ROW_LENGTH 0x10 /* pixels from one row to the next; 0, the default, means the width */
#define OSMESA_Y_UP 0x11       /* whether the bottom row comes first; it does by default */

/* For OSMesaGetIntegerv. */
#define OSMESA_WIDTH 0x20
#define OSMESA_HEIGHT 0x21
#define OSMESA_FORMAT 0x22 /* also for OSMesaCreateContextAttribs */
#define OSMESA_TYPE 0x23
#define OSMESA_MAX_WIDTH 0x24
#define OSMESA_MAX_HEIGHT 0x25

/* For OSMesaCreateContextAttribs. */
#define OSMESA_DEPTH_BITS 0x30
#define OSMESA_STENCIL_BITS 0x31
#define OSMESA_ACCUM_BITS 0x32
#define OSMESA_PROFILE 0x33
#define OSMESA_CORE_PROFILE 0x34
#define OSMESA_COMPAT_PROFILE 0x35
#define OSMESA_CONTEXT_MAJOR_VERSION 0x36
#define OSMESA_CONTEXT_MINOR_VERSION 0x37

typedef struct osmesa_context *OSMesaContext;
typedef void (*OSMESAproc)(void);

/* These return NULL on failure. The first gives 24 bits of depth and 8 of stencil.
 * `attributes` holds pairs of a name and a value, and ends with 0. */
OSMesaContext OSMesaCreateContext(GLenum format, OSMesaContext share);
OSMesaContext OSMesaCreateContextExt(GLenum format, GLint depth_bits, GLint stencil_bits, GLint accum_bits,
                                     OSMesaContext share);
OSMesaContext OSMesaCreateContextAttribs(const int *attributes, OSMesaContext share);
void OSMesaDestroyContext(OSMesaContext context);

/* `type` is GL_UNSIGNED_BYTE, GL_UNSIGNED_SHORT or GL_FLOAT, or GL_UNSIGNED_SHORT_5_6_5 for OSMESA_RGB_565.
 * A null context with null pixels releases the current context. */
GLboolean OSMesaMakeCurrent(OSMesaContext context, void *pixels, GLenum type, GLsizei width, GLsizei height);
OSMesaContext OSMesaGetCurrentContext(void);

void OSMesaPixelStore(GLint name, GLint value);
void OSMesaGetIntegerv(GLint name, GLint *value);

GLboolean OSMesaGetColorBuffer(OSMesaContext context, GLint *width, GLint *height, GLint *format, void **pixels);
/* Gives a copy, which lives until the next such call or the context's end. */
GLboolean OSMesaGetDepthBuffer(OSMesaContext context, GLint *width, GLint *height, GLint *bytes_per_value,
                               void **depths);

OSMESAproc OSMesaGetProcAddress(const char *name);

/* Whether fragment colours are clamped to [0, 1] in a GL_FLOAT buffer. */
void OSMesaColorClamp(GLboolean enable);
/* ferrogl has no filters: asking for one prints a line on stderr. */
void OSMesaPostprocess(OSMesaContext context, const char *filter, unsigned strength);

#ifdef __cplusplus
}
#endif

#endif
