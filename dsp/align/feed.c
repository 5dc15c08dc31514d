#include "dsp/align/feed.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

float fade_in(int64_t position, size_t length)
{
    if (position >= (int64_t)length)
        return 1;
    return position < 0 ? 0 : 0.5F - 0.5F * cosf((float)M_PI * ((float)position + 0.5F) / (float)length);
}

struct span span_common(struct span a, struct span b)
{
    struct span both = { a.first > b.first ? a.first : b.first, a.end < b.end ? a.end : b.end };
    return both.end > both.first ? both : (struct span){ both.first, both.first };
}

struct span feeds_overlap(const struct feeds *f, int64_t lag)
{
    return span_common((struct span){ 0, f->side[SIDE_A].frames },
                       (struct span){ -lag, f->side[SIDE_B].frames - lag });
}

bool slider_open(struct slider *s, size_t size, struct error *err)
{
    s->held = (struct span){ INT64_MIN / 2, INT64_MIN / 2 + (int64_t)size };
    s->samples = calloc(size, sizeof *s->samples);
    return s->samples || error_no_memory(err);
}

void slider_close(struct slider *s)
{
    free(s->samples);
    s->samples = NULL;
}

static void run_sections(struct slider *s, float *x, size_t n)
{
    const double against_denormals = 1e-25;
    for (size_t i = 0; i < n; i++) {
        double in = x[i] + against_denormals;
        for (size_t k = 0; k < s->n_sections; k++) {
            const struct section *c = &s->sections[k];
            double *z = s->state[k], out = (c->order == 2 ? c->a2 : c->a1) * in + z[0];
            z[0] = c->order == 2 ? c->a1 * (in - out) + z[1] : in - c->a1 * out;
            z[1] = in - c->a2 * out;
            in = out;
        }
        x[i] = fabs(in) < 1e-15 ? 0 : (float)in;
    }
}

static bool fetch(struct slider *s, struct span part, float *out, struct error *err)
{
    const float absurd = 1e6F, inaudible = 1e-15F;
    size_t n = (size_t)(part.end - part.first);
    if (s->feed->samples)
        memcpy(out, s->feed->samples + part.first, n * sizeof *out);
    else if (!s->feed->read(s->feed->context, part.first, n, out, err))
        return false;
    for (size_t i = 0; i < n; i++)
        out[i] = fabsf(out[i]) < absurd && fabsf(out[i]) > inaudible ? out[i] : 0;
    if (s->n_sections > 0)
        run_sections(s, out, n);
    for (int64_t at = part.first; at < part.end; at++)
        out[at - part.first] *= fade_in(at - s->span.first, s->fade) * fade_in(s->span.end - 1 - at, s->fade);
    return true;
}

bool slider_move(struct slider *s, int64_t start, struct error *err)
{
    int64_t size = s->held.end - s->held.first, kept = s->held.end > start ? s->held.end - start : 0;
    memmove(s->samples, s->samples + (size - kept), (size_t)kept * sizeof *s->samples);
    memset(s->samples + kept, 0, (size_t)(size - kept) * sizeof *s->samples);
    s->held = (struct span){ start, start + size };
    struct span fresh = span_common((struct span){ start + kept, start + size }, s->span);
    return fresh.end == fresh.first || fetch(s, fresh, s->samples + (fresh.first - start), err);
}
