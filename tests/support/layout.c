#include "tests/support/layout.h"

#include "dsp/stage.h"

#include <expat.h>
#include <stdio.h>
#define ZLIB_CONST
#include <zlib.h>

static void on_start(void *context, const char *name, const char **attributes)
{
    struct element **open = context, *parent = *open, *e = calloc(1, sizeof *e);
    require(e && (e->text = strdup("")), "out of memory");
    snprintf(e->name, sizeof e->name, "%s", name);
    for (; *attributes; attributes += 2) {
        if (strcmp(*attributes, "type") == 0)
            snprintf(e->type, sizeof e->type, "%s", attributes[1]);
        if (strcmp(*attributes, "ID") == 0)
            snprintf(e->id, sizeof e->id, "%s", attributes[1]);
    }
    e->parent = parent;
    if (parent) {
        *(parent->last ? &parent->last->next : &parent->first) = e;
        parent->last = e;
    }
    *open = e;
}

static void on_end(void *context, const char *name)
{
    (void)name;
    struct element **open = context;
    if ((*open)->parent)
        *open = (*open)->parent;
}

static void on_text(void *context, const char *text, int length)
{
    struct element *e = *(struct element **)context;
    char *joined;
    require(asprintf(&joined, "%s%.*s", e->text, length, text) >= 0, "out of memory");
    free(e->text);
    e->text = joined;
}

struct element *layout_parse(const void *bytes, size_t size)
{
    require(size > 2 && memcmp(bytes, "\x78\x9c", 2) == 0, "it does not start as TouchOSC's files do");
    struct element *open = NULL;
    XML_Parser parser = XML_ParserCreate(NULL);
    XML_SetUserData(parser, (void *)&open);
    XML_SetElementHandler(parser, on_start, on_end);
    XML_SetCharacterDataHandler(parser, on_text);
    z_stream zip = { .next_in = bytes, .avail_in = (unsigned)size };
    assert_int_equal(inflateInit(&zip), Z_OK);
    for (int status = Z_OK; status != Z_STREAM_END;) {
        unsigned char plain[1 << 14];
        zip.next_out = plain;
        zip.avail_out = sizeof plain;
        status = inflate(&zip, Z_NO_FLUSH);
        require(status == Z_OK || status == Z_STREAM_END, "zlib says %d", status);
        require(XML_Parse(parser, (char *)plain, (int)(sizeof plain - zip.avail_out), status == Z_STREAM_END),
                "expat says: %s", XML_ErrorString(XML_GetErrorCode(parser)));
    }
    assert_int_equal(zip.avail_in, 0);
    inflateEnd(&zip);
    XML_ParserFree(parser);
    require(open && strcmp(open->name, "lexml") == 0, "its top element is not lexml");
    return open;
}

struct element *layout_load(const char *path)
{
    static char bytes[1 << 20];
    FILE *in = fopen(path, "rb");
    require(in, "cannot read %s", path);
    const size_t size = fread(bytes, 1, sizeof bytes, in);
    fclose(in);
    return layout_parse(bytes, size);
}

void layout_free(struct element *e)
{
    while (e) {
        struct element *next = e->next;
        layout_free(e->first);
        free(e->text);
        free(e);
        e = next;
    }
}

const struct element *element_at(const struct element *e, const char *path)
{
    while (e && *path) {
        const size_t length = strcspn(path, "/");
        for (e = e->first; e && (strncmp(e->name, path, length) != 0 || e->name[length]);)
            e = e->next;
        path += length + (path[length] == '/');
    }
    return e;
}

const char *element_text(const struct element *e, const char *path)
{
    e = element_at(e, path);
    return e ? e->text : "";
}

const struct element *layout_next(const struct element *node)
{
    const struct element *child = element_at(node, node->parent ? "children/node" : "node");
    while (!child && node) {
        child = node->next;
        node = node->parent ? node->parent->parent : NULL;
    }
    return child;
}

static const struct element *find_key(const struct element *first, const char *key)
{
    while (first && strcmp(element_text(first, "key"), key) != 0)
        first = first->next;
    return first;
}

const struct element *layout_property(const struct element *node, const char *key)
{
    return element_at(find_key(element_at(node, "properties/property"), key), "value");
}

const char *layout_default(const struct element *node, const char *key)
{
    return element_text(find_key(element_at(node, "values/value"), key), "default");
}

const char *layout_address(const struct element *node)
{
    return element_text(node, "messages/osc/path/partial/value");
}

static void write_required(FILE *out, const struct param *p)
{
    if (p->kind == PARAM_LIST)
        fprintf(out, " %s=\"1 0.5\"", p->name);
    else if (p->kind == PARAM_CURVE)
        fprintf(out, " %s=\"200:1 400:1.2\"", p->name);
    else
        fprintf(out, " %s=%g", p->name,
                p->scale == SCALE_LOG ? sqrt(p->fader_min * p->fader_max) : 0.3 * p->fader_max);
}

const char *channel_of_every_type(const char *name)
{
    static char text[8192];
    FILE *out = fmemopen(text, sizeof text, "w");
    require(out, "out of memory");
    fprintf(out, "[channel %s]\n", name);
    for (size_t i = 0; i < n_stage_types; i++) {
        fprintf(out, "stage %s = %s", stage_types[i]->name, stage_types[i]->name);
        for (size_t k = 0; k < stage_types[i]->n_params; k++)
            if (stage_types[i]->params[k].required)
                write_required(out, &stage_types[i]->params[k]);
        fputc('\n', out);
    }
    fclose(out);
    return text;
}
