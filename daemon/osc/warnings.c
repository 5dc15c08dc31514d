#include "daemon/osc/warnings.h"

#include "daemon/edit.h"
#include "daemon/osc/outbox.h"

#include <stdlib.h>

enum { MAX_WARNINGS = 16 };

/* Stages are known by their places. Should a later edit move one, its neighbour's warning is as true. */
struct warnings {
    const struct live *live;
    struct osc_peer to;
    struct osc_answer *answer;
    uint64_t changed[MAX_CHANNELS];
};

_Static_assert(MAX_STAGES <= 64, "a channel's stages are the bits of one word");

struct warnings *warnings_expect(const struct live *live, const struct osc_peer *to)
{
    const struct rig *rig = live_rig(live);
    struct warnings found = { live, *to };
    bool any = false;
    for (size_t k = 0; k < rig->n_channels; k++)
        for (size_t i = 0; i < rig->channels[k].n_stages && i < MAX_STAGES; i++)
            if (!rig->channels[k].stages[i].design) {
                found.changed[k] |= (uint64_t)1 << i;
                any = true;
            }
    struct warnings *w = any ? malloc(sizeof *w) : NULL;
    if (w)
        *w = found;
    return w;
}

void warnings_send(const struct warnings *w)
{
    if (!w)
        return;
    const struct rig *rig = live_rig(w->live);
    size_t n_sent = 0;
    for (size_t k = 0; k < rig->n_channels; k++) {
        const struct channel *c = &rig->channels[k];
        for (size_t i = 0; i < c->n_stages && i < MAX_STAGES; i++) {
            const struct stage *s = &c->stages[i];
            if (!(w->changed[k] >> i & 1) || !s->design || !s->design->note_is_warning)
                continue;
            char name[2 * NAME_SIZE];
            snprintf(name, sizeof name, "%s/%s", c->name, s->name);
            outbox_send(&w->to, "/warning", "ss", name, s->design->note);
            if (++n_sent == MAX_WARNINGS)
                return;
        }
    }
}

static void on_designed(void *ctx, const struct error *failure)
{
    struct warnings *w = ctx;
    if (!failure)
        warnings_send(w);
    answer_completed(w->answer, failure);
    warnings_free(w);
}

void warnings_await(struct warnings *w, struct live *live, struct osc_answer *answer)
{
    if (w)
        w->answer = answer;
    if (w ? edit_await(live, on_designed, w) : edit_await(live, answer_completed, answer))
        return;
    osc_answer_done(answer, "");
    warnings_free(w);
}

void warnings_free(struct warnings *w)
{
    free(w);
}
