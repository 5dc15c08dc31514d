#include "daemon/web/view.h"

#include "daemon/clock.h"
#include "daemon/web/curves.h"
#include "daemon/web/describe.h"
#include "daemon/web/json.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_STRIPS = 16 };
static const double METERS_S = 0.075, STATUS_S = 0.5;

_Static_assert(MAX_STAGES <= 64, "a strip has a bit for each stage");

/* Each flag or bit says that its part is out of date. */
struct strip {
    char name[NAME_SIZE];
    bool keys;
    uint64_t stages;
    uint64_t designing; /* Stages that were sent without a design. Nobody says when it comes. */
};

struct view {
    struct web *web;
    bool types, presets, rig, meters, status;
    double meters_due, status_due;
    size_t n_strips, cursor;
    struct strip strips[MAX_STRIPS];
    struct curves *curves;
};

struct view *view_new(struct web *web)
{
    struct view *v = malloc(sizeof *v);
    struct curves *curves = v ? curves_new(web) : NULL;
    if (!curves) {
        free(v);
        return NULL;
    }
    *v = (struct view){ web, .types = true, .presets = true, .rig = true, .curves = curves };
    return v;
}

void view_free(struct view *v)
{
    if (v)
        curves_free(v->curves);
    free(v);
}

static struct strip *find_strip(struct view *v, const char *name)
{
    for (size_t i = 0; i < v->n_strips; i++)
        if (strcmp(v->strips[i].name, name) == 0)
            return &v->strips[i];
    return NULL;
}

void view_set(struct view *v, const cJSON *wish)
{
    const cJSON *name;
    v->n_strips = 0;
    cJSON_ArrayForEach(name, cJSON_GetObjectItem(wish, "strips"))
    {
        if (v->n_strips == MAX_STRIPS || !cJSON_IsString(name) || !name_check(name->valuestring, NULL))
            continue;
        struct strip *s = &v->strips[v->n_strips++];
        *s = (struct strip){ .keys = true, .stages = UINT64_MAX };
        snprintf(s->name, sizeof s->name, "%s", name->valuestring);
    }
    curves_set(v->curves, wish);
}

void view_mark(struct view *v, struct path path)
{
    struct strip *s = find_strip(v, live_rig(v->web->live)->channels[path.channel].name);
    if (s && path.stage == NO_STAGE)
        s->keys = true;
    else if (s)
        s->stages |= UINT64_C(1) << path.stage;
    v->rig |= path.stage == NO_STAGE && path.index == KEY_LABEL;
    curves_mark(v->curves, path.channel);
}

/* Once in each `period`. */
static bool is_due(double *due, double period)
{
    const double now = clock_now();
    if (now < *due)
        return false;
    *due = now + period;
    return true;
}

bool view_tick(struct view *v, bool structure_changed, bool presets_changed)
{
    const bool slow_beat = is_due(&v->status_due, STATUS_S);
    v->status |= slow_beat;
    v->meters |= is_due(&v->meters_due, METERS_S);
    v->rig |= structure_changed;
    v->presets |= presets_changed;
    bool any = curves_tick(v->curves, structure_changed) || v->status || v->meters || v->rig || v->presets;
    for (struct strip *s = v->strips; s < v->strips + v->n_strips; s++) {
        s->keys |= structure_changed;
        s->stages |= structure_changed ? UINT64_MAX : slow_beat ? s->designing : 0;
        any |= s->keys || s->stages;
    }
    return any;
}

static bool take(bool *flag)
{
    const bool was = *flag;
    *flag = false;
    return was;
}

static bool next_of_strip(const struct live *live, struct strip *s, char **text)
{
    const struct rig *rig = live_rig(live);
    const struct channel *c = s->keys || s->stages ? rig_find_channel(rig, s->name) : NULL;
    if (take(&s->keys) && c) {
        *text = json_message("CHANNEL", describe_channel(live, c));
        return true;
    }
    const size_t index = s->stages ? (size_t)__builtin_ctzll(s->stages) : MAX_STAGES;
    if (!c || index >= c->n_stages) {
        s->stages = 0;
        return false;
    }
    const uint64_t bit = UINT64_C(1) << index;
    s->stages &= ~bit;
    s->designing = c->stages[index].design ? s->designing & ~bit : s->designing | bit;
    *text = json_message("STAGE", describe_stage(live, c, index));
    return true;
}

static bool next_of_strips(struct view *v, char **text)
{
    for (size_t i = 0; i < v->n_strips; i++) {
        v->cursor = (v->cursor + 1) % v->n_strips;
        if (next_of_strip(v->web->live, &v->strips[v->cursor], text))
            return true;
    }
    return false;
}

static cJSON *describe_meters(const struct view *v)
{
    cJSON *meters = cJSON_CreateArray();
    for (size_t i = 0; i < v->n_strips; i++) {
        const struct channel *c = rig_find_channel(live_rig(v->web->live), v->strips[i].name);
        if (c)
            json_append(meters, describe_meter(v->web->live, c));
    }
    return meters;
}

bool view_next(struct view *v, char **text)
{
    struct live *live = v->web->live;
    if (take(&v->types))
        *text = json_message("TYPES", describe_types());
    else if (take(&v->presets))
        *text = json_message("PRESETS", describe_presets(live));
    else if (take(&v->rig))
        *text = json_message("RIG", describe_rig(live));
    else if (take(&v->status))
        *text = json_message("STATUS", describe_status(live));
    else if (take(&v->meters))
        *text = json_message("METERS", describe_meters(v));
    else
        return curves_take(v->curves, text) || next_of_strips(v, text);
    return true;
}
