/* The headline as a bar chart, in SVG. */
#include "tests/bench/tables.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { WIDTH = 760, LEFT = 230, RIGHT = 650, TOP = 52, GROUP_HEIGHT = 54, BAR_HEIGHT = 19 };

static const char *display_name(const char *simd)
{
    return strcmp(simd, "avx512") == 0 ? "AVX-512" : strcmp(simd, "avx2") == 0 ? "AVX2" : simd;
}

static void draw_grid(FILE *f, double most, double scale, int bottom)
{
    for (int ratio = 0; ratio <= most; ratio += 2) {
        const double x = LEFT + ratio * scale;
        fprintf(f, "<path d='M%.1f %dV%d' stroke='#ddd'/>\n", x, TOP - 8, bottom);
        fprintf(f, "<text x='%.1f' y='%d' text-anchor='middle' fill='#555'>%d×</text>\n", x, bottom + 18,
                ratio);
    }
}

static void draw_group(FILE *f, const struct chart_group *g, double scale, int y)
{
    static const char *const colours[MAX_BARS] = { "#1f6fb2", "#7fb2dc" };
    fprintf(f, "<text x='%d' y='%d' text-anchor='end'>%s</text>\n", LEFT - 12, y + 16, g->title);
    fprintf(f, "<text x='%d' y='%d' text-anchor='end' font-size='11' fill='#555'>against %s</text>\n",
            LEFT - 12, y + 33, g->peer);
    for (size_t i = 0; i < g->n_bars && i < MAX_BARS; i++, y += BAR_HEIGHT + 2) {
        const double length = g->bars[i].ratio * scale;
        fprintf(f, "<rect x='%d' y='%d' width='%.1f' height='%d' fill='%s'/>\n", LEFT, y, length, BAR_HEIGHT,
                colours[i]);
        fprintf(f, "<text x='%.1f' y='%d'>%.1f× <tspan font-size='11' fill='#555'>%s</tspan></text>\n",
                LEFT + fmax(length, scale) + 6, y + 14, g->bars[i].ratio, display_name(g->bars[i].simd));
    }
}

void chart_write(const char *path, const struct chart_group *groups, size_t n)
{
    FILE *f = fopen(path, "w");
    if (!f)
        give_up("cannot write %s: %m", path);
    double most = 2;
    for (size_t i = 0; i < n; i++)
        for (size_t b = 0; b < groups[i].n_bars; b++)
            most = fmax(most, groups[i].bars[b].ratio);
    const double scale = (RIGHT - LEFT) / most;
    const int bottom = TOP + (int)n * GROUP_HEIGHT - 6, height = bottom + 30;
    fprintf(f,
            "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' viewBox='0 0 %d %d' "
            "font-family='sans-serif' font-size='13'>\n<rect width='100%%' height='100%%' fill='white'/>\n"
            "<text x='16' y='26' font-size='15' font-weight='bold'>Speed as a multiple of the fastest peer's "
            "(dashed), "
            "at 64-frame periods</text>\n",
            WIDTH, height, WIDTH, height);
    draw_grid(f, most, scale, bottom);
    for (size_t i = 0; i < n; i++)
        draw_group(f, &groups[i], scale, TOP + (int)i * GROUP_HEIGHT);
    fprintf(f, "<path d='M%.1f %dV%d' stroke='#222' stroke-dasharray='4 3'/>\n</svg>\n", LEFT + scale,
            TOP - 8, bottom);
    if (fclose(f) != 0)
        give_up("cannot write %s: %m", path);
}
