#include "ctl/apdesign/allpass_lines.h"

#include "conf/number.h"
#include "dsp/section.h"
#include "dsp/stages/general.h"

#include <complex.h>
#include <math.h>

/* Every n_lines-th section from `first`. Dealt out like this, a line's poles lie well apart. */
struct line {
    const struct excess *allpass;
    size_t first, n_lines;
    size_t order;
    long double a[GENERAL_MAX_ORDER + 3];
};

/* Leaves the coefficients rounded as they will be printed. */
static void multiply_sections(struct line *line)
{
    line->a[0] = 1;
    for (size_t i = line->first; i < line->allpass->n_sections; i += line->n_lines) {
        const struct section *s = &line->allpass->sections[i];
        line->order += (size_t)s->order;
        for (size_t k = line->order; k > 0; k--)
            line->a[k] += s->a1 * line->a[k - 1] + (k > 1 ? s->a2 * line->a[k - 2] : 0);
    }
    for (size_t k = 0; k <= line->order; k++)
        line->a[k] = (double)line->a[k];
}

/* Rounding shifts the phase most where the denominator is least, which is at its poles' frequencies. */
static bool is_exact(const struct line *line)
{
    long double rounding = 0;
    for (size_t k = 0; k <= line->order; k++)
        rounding += 0x1p-53L * fabsl(line->a[k]);
    for (size_t i = line->first; i < line->allpass->n_sections; i += line->n_lines) {
        long double complex w = cexpl(2 * M_PIl * I * section_freq(&line->allpass->sections[i])), value = 0;
        for (size_t k = 0; k <= line->order; k++)
            value = value * w + line->a[k];
        if (cabsl(value) < 1e7L * rounding)
            return false;
    }
    return polynomial_roots_within(line->a, line->order, 1 - GENERAL_MARGIN);
}

static size_t count_lines(const struct excess *allpass)
{
    size_t n_lines = allpass->n_sections ? 1 + (allpass->n_sections - 1) / (GENERAL_MAX_ORDER / 2) : 1;
    for (size_t first = 0; first < n_lines && n_lines < allpass->n_sections;) {
        struct line line = { allpass, first++, n_lines };
        multiply_sections(&line);
        if (!is_exact(&line)) {
            n_lines++;
            first = 0;
        }
    }
    return n_lines;
}

void allpass_lines_write(FILE *out, const char *name, const struct excess *allpass)
{
    if (allpass->delay > 0)
        fprintf(out, "stage %s_delay = delay time=%zusmp\n", name, allpass->delay);
    if (allpass->delay > 0 && allpass->n_sections == 0 && !allpass->inverted)
        return;
    size_t n_lines = count_lines(allpass);
    for (size_t i = 0; i < n_lines; i++) {
        struct line line = { allpass, i, n_lines };
        multiply_sections(&line);
        fprintf(out, "stage %s%.0zu = general coeffs=\"1", name, n_lines > 1 ? i + 1 : 0);
        for (size_t k = 1; k <= line.order; k++)
            fprintf(out, " %s", number_exact((double)line.a[k] + 0.0).text);
        fprintf(out, "\"%s\n", allpass->inverted && i == 0 ? " sign=-1" : "");
    }
}
