/* daemon/osc/match.c: each part of a pattern is matched against one level of the rig, and paid for from the
 * packet's allowance, so that no pattern can hold up the loop on any rig. */
#include "daemon/osc/match.h"

#include "conf/pattern.h"
#include "daemon/live.h"

#include <string.h>

enum { MAX_PARTS = 3 };

struct walk {
    struct match match;
    match_visitor *visit;
    const char *parts[MAX_PARTS];
    size_t lengths[MAX_PARTS], n_parts, steps_for_value;
    struct error *err;
    bool failed;
};

static bool split(struct walk *w)
{
    const char *text = w->match.text;
    for (; w->n_parts < MAX_PARTS; text++) {
        const size_t length = strcspn(text, "/");
        w->parts[w->n_parts] = text;
        w->lengths[w->n_parts++] = length;
        text += length;
        if (!*text)
            return w->n_parts > 1;
    }
    return false;
}

static bool part_matches(struct walk *w, size_t part, const char *name)
{
    const size_t steps = (w->lengths[part] + 1) * (strlen(name) + 1);
    w->failed = w->failed || !call_spend(w->match.call, steps, w->err);
    return !w->failed && pattern_match(w->parts[part], name);
}

static void found(struct walk *w, struct path path)
{
    w->match.n_found++;
    w->failed = !call_spend(w->match.call, w->steps_for_value, w->err) || !w->visit(&w->match, path, w->err);
}

static void walk_keys(struct walk *w, size_t channel)
{
    for (size_t key = 0; key < N_CHANNEL_KEYS; key++)
        if (part_matches(w, 1, channel_params[key].name))
            found(w, (struct path){ channel, NO_STAGE, key });
}

static void walk_stages(struct walk *w, const struct channel *c, size_t channel)
{
    for (size_t stage = 0; stage < c->n_stages; stage++) {
        if (!part_matches(w, 1, c->stages[stage].name))
            continue;
        const struct stage_type *type = c->stages[stage].type;
        for (size_t index = 0; index < stage_n_params(type); index++)
            if (part_matches(w, 2, stage_param(type, index)->name))
                found(w, (struct path){ channel, (int)stage, index });
    }
}

static void walk_channels(struct walk *w, const struct rig *rig)
{
    for (size_t i = 0; i < rig->n_channels; i++) {
        if (!part_matches(w, 0, rig->channels[i].name))
            continue;
        if (w->n_parts == MAX_PARTS)
            walk_stages(w, &rig->channels[i], i);
        else
            walk_keys(w, i);
    }
}

bool match_each(struct call *call, const struct osc_message *message, match_visitor *visit, struct error *err)
{
    const struct rig *rig = live_rig(call->osc->live);
    const char *text = strchr(message->address + 1, '/') + 1;
    struct walk w = { { call, message, text, pattern_has_wildcards(text) }, visit, .err = err };
    /* A string is read anew for each value, and may be a long list. */
    const char *string = message->n_args ? message->args[0].text : NULL;
    w.steps_for_value = STEPS_FOR_VALUE + (string ? STEPS_FOR_CHARACTER * strlen(string) : 0);
    if (!pattern_check(message->address, err))
        return false;
    if (!w.match.is_pattern) {
        struct path path;
        if (!path_resolve(rig, text, &path, err))
            return false;
        found(&w, path);
    } else if (split(&w)) {
        walk_channels(&w, rig);
    }
    return !w.failed && (w.match.n_found || error_set(err, "no path matches \"%.200s\"", text));
}
