#include "conf/touchosc_nodes.h"

#include "conf/number.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#define ZLIB_CONST
#include <zlib.h>

enum { BLOCK = 1 << 14, MAX_PROPERTIES = 24 };

struct tosc {
    FILE *out;
    z_stream zip;
    int write_errno;
    unsigned long nodes;
    bool children_open; /* Whether the innermost container has any: the element is left out when empty. */
    size_t used;
    unsigned char plain[BLOCK];
};

struct property {
    const char *key;
    char type; /* b, i and f hold `number`; c holds it as 0xRRGGBB; s holds `text`; r is the node's frame. */
    uint32_t number;
    const char *text;
};

struct node {
    const char *type, *name;
    struct tosc_frame frame;
    uint32_t colour;
    bool background, outline, interactive, grabs_focus, horizontal;
    const struct property *extra;
    size_t n_extra;
};

static void compress_block(struct tosc *t, int flush)
{
    t->zip.next_in = t->plain;
    t->zip.avail_in = (unsigned)t->used;
    t->used = 0;
    unsigned char packed[BLOCK];
    do {
        t->zip.next_out = packed;
        t->zip.avail_out = sizeof packed;
        deflate(&t->zip, flush);
        size_t size = sizeof packed - t->zip.avail_out;
        if (fwrite(packed, 1, size, t->out) != size)
            t->write_errno = errno ? errno : EIO;
    } while (t->zip.avail_out == 0);
}

static void put_char(struct tosc *t, char c)
{
    if (t->used == BLOCK)
        compress_block(t, Z_NO_FLUSH);
    t->plain[t->used++] = (unsigned char)c;
}

static void put(struct tosc *t, const char *markup)
{
    while (*markup)
        put_char(t, *markup++);
}

__attribute__((format(printf, 2, 3))) static void put_format(struct tosc *t, const char *format, ...)
{
    char markup[256];
    va_list args;
    va_start(args, format);
    vsnprintf(markup, sizeof markup, format, args);
    va_end(args);
    put(t, markup);
}

/* As CDATA, like the editor's. The one thing that would end it early is split over two sections. */
static void put_text(struct tosc *t, const char *element, const char *text)
{
    put_format(t, "<%s><![CDATA[", element);
    for (const char *s = text; *s; s++) {
        if (*s == '>' && s - text >= 2 && s[-1] == ']' && s[-2] == ']')
            put(t, "]]><![CDATA[");
        put_char(t, *s);
    }
    put_format(t, "]]></%s>", element);
}

static void put_colour(struct tosc *t, uint32_t colour)
{
    for (int i = 0; i < 3; i++) {
        unsigned thousandths = (colour >> (16 - 8 * i) & 0xff) * 1000 / 255;
        put_format(t, "<%c>%u.%03u</%c>", "rgb"[i], thousandths / 1000, thousandths % 1000, "rgb"[i]);
    }
    put(t, "<a>1</a>");
}

static void put_property(struct tosc *t, const struct property *p, struct tosc_frame f)
{
    put_format(t, "<property type='%c'><key><![CDATA[%s]]></key>", p->type, p->key);
    if (p->type == 's') {
        put_text(t, "value", p->text);
    } else {
        put(t, "<value>");
        if (p->type == 'c')
            put_colour(t, p->number);
        else if (p->type == 'r')
            put_format(t, "<x>%d</x><y>%d</y><w>%d</w><h>%d</h>", f.x, f.y, f.w, f.h);
        else
            put_format(t, "%u", p->number);
        put(t, "</value>");
    }
    put(t, "</property>");
}

static int by_key(const void *a, const void *b)
{
    return strcmp(((const struct property *)a)->key, ((const struct property *)b)->key);
}

static void put_properties(struct tosc *t, const struct node *n)
{
    const struct property common[] = {
        { "background", 'b', n->background },
        { "color", 'c', n->colour },
        { "cornerRadius", 'f', 1 },
        { "frame", 'r' },
        { "grabFocus", 'b', n->grabs_focus },
        { "interactive", 'b', n->interactive },
        { "locked", 'b', 0 },
        { "name", 's', 0, n->name },
        { "orientation", 'i', n->horizontal },
        { "outline", 'b', n->outline },
        { "outlineStyle", 'i', 0 },
        { "pointerPriority", 'i', 0 },
        { "shape", 'i', 1 },
        { "visible", 'b', 1 },
    };
    struct property all[MAX_PROPERTIES];
    size_t count = COUNT(common);
    memcpy(all, common, sizeof common);
    for (size_t i = 0; i < n->n_extra; i++)
        all[count++] = n->extra[i];
    qsort(all, count, sizeof *all, by_key);
    put(t, "<properties>");
    for (size_t i = 0; i < count; i++)
        put_property(t, &all[i], n->frame);
    put(t, "</properties>");
}

static void put_value(struct tosc *t, const char *key, const char *initial)
{
    put_format(t, "<value><key><![CDATA[%s]]></key><locked>0</locked>", key);
    put_format(t, "<lockedDefaultCurrent>%d</lockedDefaultCurrent>", strcmp(key, "text") == 0);
    put_text(t, "default", initial);
    put(t, "<defaultPull>0</defaultPull></value>");
}

/* Every node has the value `touch`; `key`, unless NULL, is its other one. */
static void open_node(struct tosc *t, const struct node *n, const char *key, const char *initial)
{
    if (t->nodes > 0 && !t->children_open)
        put(t, "<children>");
    t->children_open = false;
    put_format(t, "<node ID='a11ba55d-0000-4000-8000-%012lx' type='%s'>", ++t->nodes, n->type);
    put_properties(t, n);
    put(t, "<values>");
    if (key)
        put_value(t, key, initial);
    put_value(t, "touch", "false");
    put(t, "</values>");
}

void tosc_close(struct tosc *t)
{
    put(t, t->children_open ? "</children></node>" : "</node>");
    t->children_open = true;
}

struct message {
    const char *address;
    const char *trigger; /* The change of x that sends it, or NULL if it only hears text. */
    bool receives;
    double top; /* What x = 1 is sent as. */
};

static void put_partial(struct tosc *t, const char *type, const char *conversion, const char *value,
                        double top)
{
    put_format(t, "<partial><type>%s</type><conversion>%s</conversion>", type, conversion);
    put_text(t, "value", value);
    put_format(t, "<scaleMin>0</scaleMin><scaleMax>%s</scaleMax></partial>", number_plain(top).text);
}

/* On every connection, so that it does not matter which one the user fills in. `feedback` would send each
 * value that is heard straight back. */
static void put_message(struct tosc *t, struct message m)
{
    put_format(t, "<messages><osc><enabled>1</enabled><send>%d</send><receive>%d</receive>",
               m.trigger != NULL, m.receives);
    put(t, "<feedback>0</feedback><connections>11111</connections>");
    if (m.trigger)
        put_format(
            t, "<triggers><trigger><var><![CDATA[x]]></var><condition>%s</condition></trigger></triggers>",
            m.trigger);
    put(t, "<path>");
    put_partial(t, "CONSTANT", "STRING", m.address, 1);
    put(t, "</path><arguments>");
    put_partial(t, "VALUE", m.trigger ? "FLOAT" : "STRING", m.trigger ? "x" : "text", m.top);
    put(t, "</arguments></osc></messages>");
}

struct tosc *tosc_begin(FILE *out, struct tosc_frame canvas)
{
    struct tosc *t = calloc(1, sizeof *t);
    if (!t || deflateInit(&t->zip, Z_DEFAULT_COMPRESSION) != Z_OK) {
        free(t);
        return NULL;
    }
    t->out = out;
    put(t, "<?xml version='1.0' encoding='UTF-8'?><lexml version='3'>");
    open_node(t, &(struct node){ "GROUP", "allpassd", canvas, 0x0e1116, .background = true }, NULL, NULL);
    return t;
}

bool tosc_finish(struct tosc *t, struct error *err)
{
    tosc_close(t);
    put(t, "</lexml>");
    compress_block(t, Z_FINISH);
    deflateEnd(&t->zip);
    int write_errno = t->write_errno;
    free(t);
    return !write_errno || error_set(err, "cannot write the layout: %s", strerror(write_errno));
}

void tosc_open_pager(struct tosc *t, struct tosc_frame frame)
{
    static const struct property extra[] = {
        { "tabLabels", 'b', 1 },       { "tabbar", 'b', 1 },
        { "tabbarDoubleTap", 'b', 0 }, { "tabbarSize", 'i', TOSC_TAB_BAR },
        { "textSizeOff", 'i', 14 },    { "textSizeOn", 'i', 14 },
    };
    struct node n = { "PAGER", "pager", frame, 0x0e1116, .interactive = true, .extra = extra, COUNT(extra) };
    open_node(t, &n, "page", "0");
}

void tosc_open_page(struct tosc *t, struct tosc_frame frame, const char *tab)
{
    const struct property extra[] = {
        { "tabColorOff", 'c', 0x1c222b },  { "tabColorOn", 'c', 0x2a6f97 },  { "tabLabel", 's', 0, tab },
        { "textColorOff", 'c', 0xb4bfcc }, { "textColorOn", 'c', 0xffffff },
    };
    open_node(t, &(struct node){ "GROUP", tab, frame, .extra = extra, COUNT(extra) }, NULL, NULL);
}

void tosc_label(struct tosc *t, struct tosc_frame frame, const struct tosc_label *label)
{
    const struct property extra[] = {
        { "font", 'i', 0 },
        { "textAlignH", 'i', label->align },
        { "textAlignV", 'i', 2 },
        { "textClip", 'b', 1 },
        { "textColor", 'c', label->colour },
        { "textLength", 'i', 0 },
        { "textSize", 'i', (uint32_t)label->size },
    };
    const char *name = label->address ? label->address + 1 : "caption";
    struct node n = { "LABEL", name, frame, .grabs_focus = true, .extra = extra, COUNT(extra) };
    open_node(t, &n, "text", label->text);
    if (label->address)
        put_message(t, (struct message){ label->address, .receives = true, .top = 1 });
    tosc_close(t);
}

static void put_control(struct tosc *t, struct node n, struct message m, double x)
{
    n.name = m.address + 1;
    n.background = n.outline = n.interactive = n.grabs_focus = true;
    open_node(t, &n, "x", number_plain(number_round(x, 6)).text);
    put_message(t, m);
    tosc_close(t);
}

void tosc_fader(struct tosc *t, struct tosc_frame frame, uint32_t colour, const char *address,
                double position, int marks)
{
    const struct property extra[] = {
        { "bar", 'b', 1 },
        { "barDisplay", 'i', 0 },
        { "cursor", 'b', 1 },
        { "cursorDisplay", 'i', 0 },
        { "grid", 'b', marks > 0 },
        { "gridSteps", 'i', marks > 0 ? (uint32_t)marks : 13 },
        { "response", 'i', 1 }, /* Relative: a stray touch must not throw the gain of a PA. */
        { "responseFactor", 'i', 100 },
    };
    struct node n = { "FADER", NULL, frame, colour, .horizontal = true, .extra = extra, COUNT(extra) };
    put_control(t, n, (struct message){ address, "ANY", true, 1 }, position);
}

static void put_button(struct tosc *t, struct tosc_frame frame, uint32_t colour, struct message m, bool on)
{
    const bool toggles = m.receives;
    const struct property extra[] = { { "buttonType", 'i', toggles },
                                      { "press", 'b', 1 },
                                      { "release", 'b', 1 },
                                      { "valuePosition", 'b', 0 } };
    put_control(t, (struct node){ "BUTTON", NULL, frame, colour, .extra = extra, COUNT(extra) }, m, on);
}

void tosc_toggle(struct tosc *t, struct tosc_frame frame, uint32_t colour, const char *address, bool on)
{
    put_button(t, frame, colour, (struct message){ address, "ANY", true, 1 }, on);
}

/* The amount is x scaled, not a constant, so that a release, if one were sent, would carry a harmless 0. */
void tosc_button(struct tosc *t, struct tosc_frame frame, uint32_t colour, const char *address, double amount)
{
    put_button(t, frame, colour, (struct message){ address, "RISE", false, amount }, false);
}
