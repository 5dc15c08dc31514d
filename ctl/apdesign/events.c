#include "ctl/apdesign/events.h"

#include "conf/fader.h"
#include "conf/number.h"
#include "conf/pattern.h"
#include "conf/quote.h"
#include "conf/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_EVENTS_BYTES = 64 << 20 };

static const double MAX_FRAME = 1e15;

static size_t word_length(const char *text)
{
    size_t n = 0;
    while (text[n] && !text_space_length(text + n))
        n++;
    return n;
}

/* The time may have a space before its unit, so the path is known by its slash. */
static char *find_path(char *line)
{
    char *word = line;
    while (*word && !memchr(word, '/', word_length(word))) {
        word += word_length(word);
        word += text_space_length(word);
    }
    return word;
}

static bool read_time(const char *text, double rate_hz, uint64_t *frame, struct error *err)
{
    struct value time = { 0 };
    if (!quantity_parse(text, UNIT_MS, &time.number, &time.in_samples, err))
        return error_at(err, "time");
    double samples = round(value_samples(&time, rate_hz));
    if (time.number < 0 || samples > MAX_FRAME)
        return error_set(err, "the time \"%.40s\" is %s", text,
                         time.number < 0 ? "before the start" : "too late");
    *frame = (uint64_t)samples;
    return true;
}

static bool read_event(char *line, double rate_hz, struct event *e, struct error *err)
{
    char *path = find_path(line), *path_end = path + word_length(path), *value;
    if (path == line || !*path_end)
        return error_set(err, "expected TIME PATH VALUE, such as 1.5s left/eq/freq 2000, not \"%.60s\"",
                         line);
    if (!quote_take_rest(path_end, true, &value, err))
        return false;
    e->value = value;
    e->path = path;
    *path_end = '\0';
    e->kind = text_take(&e->path, "/fader/")   ? EVENT_FADER
              : text_take(&e->path, "/nudge/") ? EVENT_NUDGE
                                               : EVENT_SET;
    if (e->kind == EVENT_SET)
        text_take(&e->path, "/ch/");

    char first = *path;
    *path = '\0';
    bool ok = read_time(line, rate_hz, &e->frame, err);
    *path = first;
    return ok && pattern_check(e->path, err);
}

static bool apply_at(const struct event *e, struct rig *rig, struct path path, double rate_hz,
                     struct error *err)
{
    if (e->kind == EVENT_SET)
        return path_set_text(rig, path, e->value, rate_hz, err);
    const struct param *p = path_param(rig, path);
    if (!param_is_numeric(p) && pattern_has_wildcards(e->path))
        return true;
    struct value amount = { 0 };
    return quantity_parse(e->value, e->kind == EVENT_NUDGE ? p->unit : UNIT_NONE, &amount.number,
                          &amount.in_samples, err) &&
           (e->kind == EVENT_FADER ? fader_set : fader_nudge)(rig, path, value_number(&amount, rate_hz),
                                                              rate_hz, err);
}

static bool matches(const char *pattern, const struct rig *rig, struct path path)
{
    const struct channel *c = &rig->channels[path.channel];
    const char *second = strchr(pattern, '/'), *third = second ? strchr(second + 1, '/') : NULL;
    if (!second || (third && strchr(third + 1, '/')) || (path.stage == NO_STAGE) != !third)
        return false;
    return pattern_match(pattern, c->name) &&
           (!third || pattern_match(second + 1, c->stages[path.stage].name)) &&
           pattern_match((third ? third : second) + 1, path_param(rig, path)->name);
}

static bool apply(const struct event *e, struct rig *rig, double rate_hz, struct error *err)
{
    struct path path;
    if (!pattern_has_wildcards(e->path))
        return path_resolve(rig, e->path, &path, err) && apply_at(e, rig, path, rate_hz, err);
    bool found = false;
    for (path = path_first(); path_exists(rig, path); path_next(rig, &path)) {
        if (!matches(e->path, rig, path))
            continue;
        found = true;
        if (!apply_at(e, rig, path, rate_hz, err))
            return false;
    }
    return found || error_set(err, "\"%.100s\" matches no path", e->path);
}

static int by_time(const void *a, const void *b)
{
    const struct event *x = a, *y = b;
    return x->frame != y->frame ? (x->frame > y->frame) - (x->frame < y->frame)
                                : (x->line > y->line) - (x->line < y->line);
}

static bool read_events(struct events *events, double rate_hz, struct error *err)
{
    size_t room = 0;
    uint32_t number = 0;
    char *cursor = events->text;
    for (char *line = text_next_line(&cursor); line; line = text_next_line(&cursor)) {
        number++;
        line = text_trim(line);
        if (!*line || *line == '#' || *line == ';')
            continue;
        if (events->n == room) {
            room = 2 * room + 64;
            struct event *grown = realloc(events->list, room * sizeof *grown);
            if (!grown)
                return error_no_memory(err);
            events->list = grown;
        }
        struct event *e = &events->list[events->n++];
        e->line = number;
        if (!read_event(line, rate_hz, e, err))
            return error_at(err, "%s:%u", events->file, number);
    }
    if (events->n > 0)
        qsort(events->list, events->n, sizeof *events->list, by_time);
    return true;
}

bool events_load(struct events *events, const char *file, const struct rig *rig, double rate_hz,
                 struct error *err)
{
    *events = (struct events){ .file = file, .text = text_load(file, MAX_EVENTS_BYTES, err) };
    if (!events->text || !read_events(events, rate_hz, err))
        return false;
    struct rig trial;
    bool ok = rig_copy(&trial, rig) || error_no_memory(err);
    for (size_t i = 0; ok && i < events->n; i++)
        ok = apply(&events->list[i], &trial, rate_hz, err) ||
             error_at(err, "%s:%u", file, events->list[i].line);
    rig_clear(&trial);
    return ok;
}

void events_clear(struct events *events)
{
    free(events->text);
    free(events->list);
    *events = (struct events){ 0 };
}

uint64_t events_next_frame(const struct events *events)
{
    return events->next < events->n ? events->list[events->next].frame : UINT64_MAX;
}

bool events_apply_next(struct events *events, struct rig *rig, double rate_hz, struct error *err)
{
    uint64_t frame = events_next_frame(events);
    bool ok = true;
    while (ok && events_next_frame(events) == frame)
        ok = apply(&events->list[events->next++], rig, rate_hz, err);
    return (ok && rig_prepare(rig, rate_hz, err)) ||
           error_at(err, "%s:%u", events->file, events->list[events->next - 1].line);
}
