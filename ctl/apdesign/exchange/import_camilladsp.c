/* CamillaDSP's YAML: named `filters` and `mixers`, which the steps of a `pipeline` apply to channels counted
 * from 0. */
#include "conf/number.h"
#include "ctl/apdesign/exchange/import.h"
#include "ctl/apdesign/exchange/tree.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double CAMILLA_SOUND_M_PER_S = 343;

struct reader {
    struct import *im;
    yaml_document_t doc;
    const yaml_node_t *root;
    bool *used; /* For each node: whether the pipeline has applied it. */
    size_t keys_searched;
    struct error *err;
};

/* Aliases let a small file have a large mapping searched without end, so searching is counted too. */
static const yaml_node_t *find(struct reader *r, const yaml_node_t *mapping, const char *key)
{
    r->keys_searched += tree_count(mapping);
    return tree_find(&r->doc, mapping, key);
}

static bool spend(struct reader *r)
{
    size_t entries = 1 + r->keys_searched / 256;
    r->keys_searched %= 256;
    return import_spend(r->im, entries, r->err);
}

static bool is_set(struct reader *r, const yaml_node_t *mapping, const char *key)
{
    const yaml_node_t *value = find(r, mapping, key);
    return tree_is(value, "true") || tree_is(value, "yes") || tree_is(value, "on");
}

static bool to_number(struct reader *r, const yaml_node_t *node, const char *name, double *x)
{
    if (!node)
        return error_set(r->err, "%s is missing; is the file cut short?", name);
    if (quantity_parse(tree_text(node), UNIT_NONE, x, NULL, r->err))
        return true;
    r->im->line = tree_line(node);
    return error_at(r->err, "%s", name);
}

static bool number(struct reader *r, const yaml_node_t *mapping, const char *key, double *x)
{
    return to_number(r, find(r, mapping, key), key, x);
}

static bool to_index(struct reader *r, const yaml_node_t *node, const char *name, size_t *index)
{
    double x;
    if (!to_number(r, node, name, &x))
        return false;
    if (x < 0 || x > MAX_CHANNELS || x != floor(x))
        return error_set(r->err, "%s is %g; use a whole number, for at most %d channels", name, x,
                         MAX_CHANNELS);
    *index = (size_t)x;
    return true;
}

/* A Gain filter and a mixer's source have the same keys. */
static bool read_gain(struct reader *r, const yaml_node_t *p)
{
    bool linear = tree_is(find(r, p, "scale"), "linear");
    double gain = linear;
    return (!find(r, p, "gain") || number(r, p, "gain", &gain)) &&
           (linear ? import_factor(r->im, gain, r->err) : import_gain(r->im, gain, false, r->err)) &&
           import_gain(r->im, is_set(r, p, "mute") ? -INFINITY : 0, is_set(r, p, "inverted"), r->err);
}

static bool read_delay(struct reader *r, const yaml_node_t *p)
{
    const yaml_node_t *unit = find(r, p, "unit");
    struct value time = { .in_samples = tree_is(unit, "samples") };
    double to_ms = tree_is(unit, "us") ? 1e-3 : tree_is(unit, "mm") ? 1 / CAMILLA_SOUND_M_PER_S : 1;
    if (unit && to_ms == 1 && !time.in_samples && !tree_is(unit, "ms"))
        return error_set(r->err, "the unit is \"%.40s\"; use ms, us, mm or samples", tree_text(unit));
    if (!number(r, p, "delay", &time.number))
        return false;
    time.number = to_ms == 1 ? time.number : number_round(time.number * to_ms, 15);
    return import_delay(r->im, time, !is_set(r, p, "subsample"), r->err);
}

static bool read_free(struct reader *r, const char *entry, const yaml_node_t *p)
{
    double b[3], a[3] = { 1 };
    return number(r, p, "b0", &b[0]) && number(r, p, "b1", &b[1]) && number(r, p, "b2", &b[2]) &&
           number(r, p, "a1", &a[1]) && number(r, p, "a2", &a[2]) &&
           import_coefficients(r->im, entry, b, a, COUNT(b), r->err);
}

static bool read_difference_equation(struct reader *r, const char *entry, const yaml_node_t *p)
{
    double values[2][MAX_COEFFICIENTS] = { { 1 }, { 1 } };
    for (size_t side = 0; side < 2; side++) {
        const char *key = side ? "a" : "b";
        const yaml_node_t *list = find(r, p, key);
        if (tree_count(list) > MAX_COEFFICIENTS) {
            import_leave_out(r->im, entry, "its order is above %d", MAX_COEFFICIENTS - 1);
            return true;
        }
        for (size_t i = 0; i < tree_count(list); i++)
            if (!to_number(r, tree_value(&r->doc, list, i), key, &values[side][i]))
                return false;
    }
    return import_coefficients(r->im, entry, values[0], values[1], MAX_COEFFICIENTS, r->err);
}

static bool read_allpass(struct reader *r, const yaml_node_t *p)
{
    double hz, width;
    bool by_q = find(r, p, "q") || !find(r, p, "bandwidth");
    if (!number(r, p, "freq", &hz))
        return false;
    if (tree_is(find(r, p, "type"), "AllpassFO"))
        return import_allpass1(r->im, hz, r->err);
    return number(r, p, by_q ? "q" : "bandwidth", &width) &&
           (by_q ? import_allpass2 : import_allpass2_octaves)(r->im, hz, width, r->err);
}

/* Gives whether the node had been used before. */
static bool mark_used(struct reader *r, const yaml_node_t *node)
{
    bool before = r->used[node - r->root];
    r->used[node - r->root] = true;
    return before;
}

static bool read_filter(struct reader *r, const char *name, const yaml_node_t *filter)
{
    const yaml_node_t *type = find(r, filter, "type"), *p = find(r, filter, "parameters");
    const yaml_node_t *kind = find(r, p, "type");
    bool is_biquad = tree_is(type, "Biquad");
    r->im->line = filter ? tree_line(filter) : r->im->line;
    if (!filter || !type || (is_biquad && !kind) || (!p && tree_is(type, "Gain")))
        return error_set(r->err, "filter \"%.60s\" has no %s; is the file cut short?", name,
                         type && !p ? "parameters" : "type");
    bool seen = mark_used(r, filter);
    char entry[200];
    snprintf(entry, sizeof entry, "%.60s (%.40s%s%.40s)", name, tree_text(type), kind ? " " : "",
             tree_text(kind));
    if (tree_is(type, "Gain"))
        return read_gain(r, p);
    if (tree_is(type, "Delay"))
        return read_delay(r, p);
    if (tree_is(type, "DiffEq"))
        return read_difference_equation(r, entry, p);
    if (is_biquad && tree_is(kind, "Free"))
        return read_free(r, entry, p);
    if (is_biquad && (tree_is(kind, "Allpass") || tree_is(kind, "AllpassFO")))
        return read_allpass(r, p);
    if (!seen)
        import_leave_out(r->im, entry, "not an allpass, delay, polarity or gain");
    return true;
}

static bool select_channels(struct reader *r, const yaml_node_t *step)
{
    const yaml_node_t *list = find(r, step, "channels"), *one = find(r, step, "channel");
    if (list && list->type == YAML_SCALAR_NODE)
        one = list;
    r->im->to = (struct selection){ .all = !list && !one };
    for (size_t i = 0, channel; i < (one ? 1 : tree_count(list)); i++)
        if (!spend(r) || !to_index(r, one ? one : tree_value(&r->doc, list, i), "channel", &channel) ||
            !import_select(r->im, channel, r->err))
            return false;
    return true;
}

static bool read_filter_step(struct reader *r, const yaml_node_t *step)
{
    const yaml_node_t *names = find(r, step, "names");
    if (!names || names->type != YAML_SEQUENCE_NODE)
        return error_set(r->err, "the step has no list of names; is the file cut short?");
    if (!select_channels(r, step))
        return false;
    for (size_t i = 0; i < tree_count(names); i++) {
        const yaml_node_t *name = tree_value(&r->doc, names, i);
        const yaml_node_t *filter = find(r, find(r, r->root, "filters"), tree_text(name));
        r->im->line = tree_line(name ? name : names);
        if (!filter)
            return error_set(r->err, "there is no filter \"%.60s\"", tree_text(name));
        if (!spend(r) || !read_filter(r, tree_text(name), filter))
            return false;
    }
    return true;
}

/* An output that has one source carries on that source's chain. One that mixes several starts anew. */
static bool read_mapping(struct reader *r, const char *mixer, const yaml_node_t *mapping,
                         const struct rig *inputs, const struct channel *unnamed)
{
    struct import *im = r->im;
    const yaml_node_t *sources = find(r, mapping, "sources");
    size_t dest, from;
    im->line = tree_line(mapping);
    im->to = (struct selection){ 0 };
    if (!spend(r) || !to_index(r, find(r, mapping, "dest"), "dest", &dest) ||
        !import_select(im, dest, r->err))
        return false;
    if (tree_count(sources) != 1) {
        import_leave_out(im, mixer,
                         "its output %zu mixes %zu sources; their gains and earlier filters are not carried",
                         dest, tree_count(sources));
        return true;
    }
    const yaml_node_t *source = tree_value(&r->doc, sources, 0);
    if (!to_index(r, find(r, source, "channel"), "channel", &from))
        return false;
    if (from != dest)
        import_note(im, "mixer %.60s: feed ch%zu from input %zu", mixer, dest, from);
    struct channel *c = &im->rig.channels[dest], copy;
    if (!channel_copy(&copy, from < inputs->n_channels ? &inputs->channels[from] : unnamed))
        return error_no_memory(r->err);
    memcpy(copy.name, c->name, sizeof copy.name);
    channel_clear(c);
    *c = copy;
    return import_spend(im, c->n_stages, r->err) && read_gain(r, source) &&
           import_gain(im, is_set(r, mapping, "mute") ? -INFINITY : 0, false, r->err);
}

static bool read_mixer_step(struct reader *r, const yaml_node_t *step)
{
    struct import *im = r->im;
    const char *name = tree_text(find(r, step, "name"));
    const yaml_node_t *mixer = find(r, find(r, r->root, "mixers"), name),
                      *mappings = find(r, mixer, "mapping");
    if (!mixer)
        return error_set(r->err, "there is no mixer \"%.60s\"", name);
    struct rig inputs = im->rig;
    struct channel unnamed = im->unnamed;
    im->rig = (struct rig){ 0 };
    im->unnamed = (struct channel){ 0 };
    size_t outputs;
    bool ok = to_index(r, find(r, find(r, mixer, "channels"), "out"), "channels: out", &outputs) &&
              import_spend(im, outputs, r->err) && import_need_channels(im, outputs, r->err);
    for (size_t i = 0; ok && i < tree_count(mappings); i++)
        ok = read_mapping(r, name, tree_value(&r->doc, mappings, i), &inputs, &unnamed);
    rig_clear(&inputs);
    channel_clear(&unnamed);
    return ok;
}

static bool read_step(struct reader *r, const yaml_node_t *step)
{
    const yaml_node_t *type = find(r, step, "type");
    bool bypassed = is_set(r, step, "bypassed");
    r->im->line = tree_line(step);
    if (!type)
        return error_set(r->err, "a step of the pipeline has no type; is the file cut short?");
    if (!bypassed && tree_is(type, "Filter"))
        return read_filter_step(r, step);
    if (!bypassed && tree_is(type, "Mixer"))
        return read_mixer_step(r, step);
    char entry[120];
    snprintf(entry, sizeof entry, "%.40s step %.60s", tree_text(type), tree_text(find(r, step, "name")));
    import_leave_out(r->im, entry, bypassed ? "bypassed" : "not an allpass, delay, polarity or gain");
    return true;
}

static bool read_devices(struct reader *r)
{
    const yaml_node_t *devices = find(r, r->root, "devices"), *rate = find(r, devices, "samplerate");
    const yaml_node_t *channels = find(r, find(r, devices, "capture"), "channels");
    double rate_hz;
    size_t n;
    r->im->line = tree_line(rate);
    if (rate && !(to_number(r, rate, "samplerate", &rate_hz) && import_take_rate(r->im, rate_hz, r->err)))
        return false;
    r->im->line = tree_line(channels);
    return !channels || !find(r, r->root, "pipeline") ||
           (to_index(r, channels, "channels", &n) && import_need_channels(r->im, n, r->err));
}

static bool read_document(struct reader *r)
{
    const yaml_node_t *pipeline = find(r, r->root, "pipeline"), *filters = find(r, r->root, "filters");
    for (size_t i = 0; i < tree_count(r->root); i++) {
        r->im->line = tree_line(tree_key(&r->doc, r->root, i));
        if (tree_is(tree_key(&r->doc, r->root, i), "pipeline") && tree_count(pipeline) == 0)
            return error_set(r->err, "nothing to import: the pipeline is empty");
    }
    if (!read_devices(r))
        return false;
    for (size_t i = 0; i < tree_count(pipeline); i++)
        if (!spend(r) || !read_step(r, tree_value(&r->doc, pipeline, i)))
            return false;
    r->im->line = 0;
    if (!pipeline && filters)
        import_note(r->im, "there is no pipeline, so all filters go on one channel, in order");
    for (size_t i = 0; i < tree_count(filters); i++) {
        const yaml_node_t *key = tree_key(&r->doc, filters, i), *filter = tree_value(&r->doc, filters, i);
        r->im->line = tree_line(key);
        if (!pipeline && !(spend(r) && read_filter(r, tree_text(key), filter)))
            return false;
        if (pipeline && !(filter && mark_used(r, filter)))
            import_leave_out(r->im, tree_text(key), "the pipeline does not use it");
    }
    return true;
}

bool import_camilladsp(struct import *im, char *text, struct error *err)
{
    struct reader r = { .im = im, .err = err };
    if (!tree_load(&r.doc, text, &im->line, err))
        return false;
    im->line = 0;
    r.root = yaml_document_get_root_node(&r.doc);
    r.used = calloc((size_t)(r.doc.nodes.top - r.doc.nodes.start) + 1, sizeof *r.used);
    bool ok = r.used ? read_document(&r) : error_no_memory(err);
    free(r.used);
    yaml_document_delete(&r.doc);
    return ok;
}
