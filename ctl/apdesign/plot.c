#include "ctl/apdesign/plot.h"

#include <math.h>
#include <string.h>

/* In pixels. */
enum {
    WIDTH = 960,
    LEFT = 76,
    RIGHT = WIDTH - 28,
    TITLE_HEIGHT = 44,
    PANEL_HEIGHT = 190,
    PANEL_GAP = 32,
    FOOT = 18
};
enum { LEGEND_ROW = 20, LEGEND_LINE = 26, LETTER_WIDTH = 8, MAX_NAMES = 512 };

/* Told apart with any kind of colour blindness; past these, the dashes change. */
static const char *const colours[] = { "#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                       "#e69f00", "#56b4e9", "#222222" };
static const char *const dashes[] = { "none", "10 3", "2 3", "10 3 2 3" };

struct legend {
    const struct plot_curve *entries[MAX_NAMES];
    size_t n;
};

struct axes {
    double low_hz, high_hz;
    double min, max, step;
    double top;
};

/* The length of the UTF-8 character at text, or 0 if XML would refuse it. */
static size_t character_length(const unsigned char *text)
{
    size_t length = text[0] < 0x80 ? 1 : text[0] < 0xc2 ? 0 : text[0] < 0xe0 ? 2 : text[0] < 0xf0 ? 3 : 4;
    uint32_t code = length > 1 ? text[0] & (0xffU >> length) : text[0];
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3fU);
    }
    static const uint32_t least[] = { 0, 0x20, 0x80, 0x800, 0x10000 };
    bool refused =
        code < least[length] || code > 0x10ffff || (code & ~0x7ffU) == 0xd800 || (code | 1) == 0xffff;
    return refused ? 0 : length;
}

static void write_text(FILE *out, const char *text)
{
    while (*text) {
        size_t length = character_length((const unsigned char *)text);
        if (length == 0)
            fputc('?', out);
        else if (strchr("<>&", *text))
            fprintf(out, "&#%d;", *text);
        else
            fwrite(text, 1, length, out);
        text += length ? length : 1;
    }
    fputs("</text>\n", out);
}

static size_t legend_index(const struct legend *legend, const char *name)
{
    size_t i = 0;
    while (i < legend->n && strcmp(legend->entries[i]->name, name) != 0)
        i++;
    return i;
}

static void legend_gather(struct legend *legend, const struct plot *plot)
{
    for (const struct plot_panel *p = plot->panels; p < plot->panels + plot->n_panels; p++)
        for (size_t i = 0; i < p->n_curves; i++)
            if (legend->n < MAX_NAMES && legend_index(legend, p->curves[i].name) == legend->n)
                legend->entries[legend->n++] = &p->curves[i];
}

static void open_line(FILE *out, size_t index, bool dashed)
{
    fprintf(out,
            "<path fill=\"none\" stroke=\"%s\" stroke-width=\"1.8\" stroke-linejoin=\"round\" "
            "stroke-dasharray=\"%s\" d=\"",
            colours[index % COUNT(colours)], dashed ? "5 4" : dashes[index / COUNT(colours) % COUNT(dashes)]);
}

/* Returns where it ends. With no `out`, it only measures. */
static int write_legend(FILE *out, const struct legend *legend)
{
    int x = LEFT, y = TITLE_HEIGHT + 4;
    for (size_t i = 0; i < legend->n; i++) {
        int width = LEGEND_LINE + 22 + LETTER_WIDTH * (int)strnlen(legend->entries[i]->name, WIDTH);
        if (x > LEFT && x + width > RIGHT) {
            x = LEFT;
            y += LEGEND_ROW;
        }
        if (out) {
            open_line(out, i, legend->entries[i]->dashed);
            fprintf(out, "M%d %dh%d\"/>\n<text x=\"%d\" y=\"%d\">", x, y, LEGEND_LINE, x + LEGEND_LINE + 6,
                    y + 4);
            write_text(out, legend->entries[i]->name);
        }
        x += width;
    }
    return y + LEGEND_ROW;
}

static bool is_shown(const struct axes *a, const struct plot_curve *c, size_t i)
{
    return isfinite(c->values[i]) && c->hz[i] >= a->low_hz * 0.999999 && c->hz[i] <= a->high_hz * 1.000001;
}

/* 1, 2 or 5 times a power of ten, for at most six steps. */
static double tick_step(double span)
{
    double power = pow(10, floor(log10(span / 6))), least = span / 6 / power;
    return power * (least <= 1 ? 1 : least <= 2 ? 2 : least <= 5 ? 5 : 10);
}

static void fit_range(struct axes *a, const struct plot_panel *p)
{
    double min = INFINITY, max = -INFINITY;
    for (const struct plot_curve *c = p->curves; c < p->curves + p->n_curves; c++)
        for (size_t i = 0; i < c->n; i++)
            if (is_shown(a, c, i)) {
                min = fmin(min, c->values[i]);
                max = fmax(max, c->values[i]);
            }
    if (min > max)
        min = max = 0;
    double least_span = fmax(p->min_span, 1e-4 * fmax(fabs(min), fabs(max)));
    double padding = fmax((least_span > 0 ? least_span : 1) - (max - min), 0) / 2;
    a->step = tick_step(max - min + 2 * padding);
    a->min = a->step * floor((min - padding) / a->step + 1e-6);
    a->max = a->step * ceil((max + padding) / a->step - 1e-6);
    double margin = 0.04 * (a->max - a->min); /* So that a level curve does not hide under the frame. */
    a->min -= margin;
    a->max += margin;
}

static struct axes axes_for(const struct plot *plot, const struct plot_panel *p, double top)
{
    struct axes a = { plot->low_hz, plot->high_hz, -180, 180, 90, top };
    if (p->min < p->max) {
        a.min = p->min;
        a.max = p->max;
        a.step = p->is_phase && a.max - a.min > 200 ? 90 : tick_step(a.max - a.min);
    } else if (!p->is_phase) {
        fit_range(&a, p);
    }
    return a;
}

static double x_of(const struct axes *a, double hz)
{
    return LEFT + (RIGHT - LEFT) * log(hz / a->low_hz) / log(a->high_hz / a->low_hz);
}

static double y_of(const struct axes *a, double value)
{
    return a->top + PANEL_HEIGHT * clamp((a->max - value) / (a->max - a->min), -10, 11);
}

/* A line at every digit of each decade. The labels are at 1, 2 and 5, or at every line that has room. */
static void write_frequency_grid(FILE *out, const struct axes *a)
{
    double decades = log10(a->high_hz / a->low_hz);
    for (int power = (int)floor(log10(a->low_hz)); pow(10, power) <= a->high_hz; power++)
        for (int tenths = 10; tenths < 100; tenths += decades < 0.4 ? 2 : 10) {
            double hz = tenths * pow(10, power - 1), x = x_of(a, hz);
            if (x < LEFT - 0.5 || x > RIGHT + 0.5)
                continue;
            fprintf(out, "<path stroke=\"%s\" d=\"M%.1f %.1fv%d\"/>\n", tenths == 10 ? "#c4c4c4" : "#e8e8e8",
                    x, a->top, PANEL_HEIGHT);
            if (tenths == 10 || tenths == 20 || tenths == 50 || (decades < 1.3 && tenths % 10 == 0) ||
                decades < 0.2)
                fprintf(out, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"middle\">%g%s</text>\n", x,
                        a->top + PANEL_HEIGHT + 16, hz < 1000 ? hz : hz / 1000, hz < 1000 ? "" : "k");
        }
}

static void write_value_grid(FILE *out, const struct axes *a)
{
    long last = lround(floor(a->max / a->step + 1e-6));
    for (long tick = lround(ceil(a->min / a->step - 1e-6)); tick <= last; tick++) {
        double value = (double)tick * a->step, y = y_of(a, value);
        fprintf(out, "<path stroke=\"%s\" d=\"M%d %.1fH%d\"/>\n", tick == 0 ? "#b0b0b0" : "#e0e0e0", LEFT, y,
                RIGHT);
        fprintf(out, "<text x=\"%d\" y=\"%.1f\" text-anchor=\"end\">%.8g</text>\n", LEFT - 7, y + 4, value);
    }
}

/* An inverted channel sits on the seam, where rounding alone would flip it from edge to edge. */
static double wrap_degrees(double degrees)
{
    double wrapped = remainder(degrees, 360);
    return wrapped < -180 + 1e-6 ? 180 : wrapped;
}

/* A phase that wraps runs on to the edge of its panel, and comes back in at the other. */
static void write_curve(FILE *out, const struct axes *a, const struct plot_curve *c, bool is_phase)
{
    double last_x = NAN, last = 0;
    for (size_t i = 0; i < c->n; i++) {
        if (!is_shown(a, c, i)) {
            last_x = NAN;
            continue;
        }
        double x = x_of(a, c->hz[i]), value = is_phase ? wrap_degrees(c->values[i]) : c->values[i];
        if (is_phase && !isnan(last_x) && fabs(value - last) > 180) {
            double edge = copysign(180, last),
                   seam = last_x + (x - last_x) * (edge - last) / (value + 2 * edge - last);
            fprintf(out, "L%.1f %.1fM%.1f %.1f", seam, y_of(a, edge), seam, y_of(a, -edge));
        }
        fprintf(out, "%c%.1f %.1f", isnan(last_x) ? 'M' : 'L', x, y_of(a, value));
        last_x = x;
        last = value;
    }
    fputs("\"/>\n", out);
}

static void write_panel(FILE *out, const struct axes *a, const struct plot_panel *p, size_t index,
                        const struct legend *legend)
{
    write_frequency_grid(out, a);
    write_value_grid(out, a);
    fprintf(out, "<rect x=\"%d\" y=\"%.0f\" width=\"%d\" height=\"%d\" fill=\"none\" stroke=\"#888\"/>\n",
            LEFT, a->top, RIGHT - LEFT, PANEL_HEIGHT);
    fprintf(out, "<text transform=\"translate(20 %.0f) rotate(-90)\" text-anchor=\"middle\">",
            a->top + PANEL_HEIGHT / 2.0);
    write_text(out, p->label);
    fprintf(out,
            "<clipPath id=\"panel%zu\"><rect x=\"%d\" y=\"%.0f\" width=\"%d\" height=\"%d\"/></clipPath>\n<g "
            "clip-path=\"url(#panel%zu)\">\n",
            index, LEFT, a->top - 1, RIGHT - LEFT, PANEL_HEIGHT + 2, index);
    for (size_t i = 0; i < p->n_curves; i++) {
        open_line(out, legend_index(legend, p->curves[i].name), p->curves[i].dashed);
        write_curve(out, a, &p->curves[i], p->is_phase);
    }
    fputs("</g>\n", out);
}

void plot_write(FILE *out, const struct plot *plot)
{
    struct legend legend = { .n = 0 };
    legend_gather(&legend, plot);
    int top = write_legend(NULL, &legend),
        height = top + (int)plot->n_panels * (PANEL_HEIGHT + PANEL_GAP) + FOOT;
    fprintf(out,
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" viewBox=\"0 0 %d %d\" "
            "font-family=\"sans-serif\" font-size=\"13\" fill=\"#222\">\n"
            "<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n",
            WIDTH, height, WIDTH, height);
    fprintf(out, "<text x=\"%d\" y=\"26\" font-size=\"16\" font-weight=\"bold\">", LEFT);
    write_text(out, plot->title ? plot->title : "");
    write_legend(out, &legend);
    for (size_t i = 0; i < plot->n_panels; i++) {
        struct axes a = axes_for(plot, &plot->panels[i], top + (double)i * (PANEL_HEIGHT + PANEL_GAP));
        write_panel(out, &a, &plot->panels[i], i, &legend);
    }
    fprintf(out, "<text x=\"%d\" y=\"%d\" text-anchor=\"middle\">Frequency (Hz)</text>\n</svg>\n",
            (LEFT + RIGHT) / 2, height - 12);
}
