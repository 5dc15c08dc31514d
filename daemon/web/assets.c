#include "daemon/web/assets.h"

#include "dsp/base.h"

#include <string.h>

#define SCRIPT "text/javascript; charset=utf-8"

#define FILES(X)                                                                                             \
    X(index, html, "text/html; charset=utf-8")                                                               \
    X(style, css, "text/css; charset=utf-8")                                                                 \
    X(icon, svg, "image/svg+xml")                                                                            \
    X(align, js, SCRIPT)                                                                                     \
    X(controls, js, SCRIPT)                                                                                  \
    X(dialogs, js, SCRIPT)                                                                                   \
    X(dom, js, SCRIPT)                                                                                       \
    X(link, js, SCRIPT)                                                                                      \
    X(main, js, SCRIPT)                                                                                      \
    X(osc, js, SCRIPT)                                                                                       \
    X(plot, js, SCRIPT)                                                                                      \
    X(response, js, SCRIPT)                                                                                  \
    X(strip, js, SCRIPT)

#define EMBED(name, suffix, type)                                                                            \
    __asm__(".pushsection .rodata\n"                                                                         \
            "page_" #name "_start: .incbin \"daemon/web/page/" #name "." #suffix "\"\n"                      \
            "page_" #name "_end: .byte 0\n"                                                                  \
            ".popsection");                                                                                  \
    __attribute__((visibility("hidden"))) extern const char page_##name##_start[], page_##name##_end[];
FILES(EMBED)

#define ENTRY(name, suffix, type)                                                                            \
    { "/page/" #name "." #suffix, type, page_##name##_start, page_##name##_end },
static const struct asset assets[] = { FILES(ENTRY) };

const struct asset *asset_find(const char *path)
{
    for (size_t i = 0; i < COUNT(assets); i++)
        if (strcmp(path, assets[i].path) == 0)
            return &assets[i];
    return NULL;
}
