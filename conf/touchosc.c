/* Where each control goes. Controls keep one size, fit for a finger, and a bigger rig gets more tabs: a page
 * for each channel, and within it sheets of two columns of stages. Nothing lies on anything else, so a
 * caption stands beside its button. */
#include "conf/touchosc.h"

#include "conf/fader.h"
#include "conf/number.h"
#include "conf/touchosc_nodes.h"
#include "conf/value.h"

#include <math.h>
#include <string.h>

enum {
    WIDTH = 1024,
    HEIGHT = 768,
    MARGIN = 12,
    GAP = 4,
    TOUCH = 40, /* The least side of a control. */
    ROW = TOUCH + GAP,
    COLUMN = (WIDTH - 4 * MARGIN) / 2,
    CAPTION = 84,
    READOUT = 104,
    SWITCH_WIDTH = 140,
    FEW_TABS = 8,
    MOST_TABS = 16,
    PRESET_COLUMNS = 3,
    PRESET_ROWS = 9,
    PRESETS_A_SHEET = PRESET_COLUMNS * PRESET_ROWS,
    TAB_SIZE = 2 * NAME_SIZE + 8
};

enum {
    WHITE = 0xe8edf2,
    GREY = 0x9aa7b5,
    BLUE = 0x4cc2ff,
    AMBER = 0xffb454,
    RED = 0xff6464,
    GREEN = 0x5fd68b
};

struct layout {
    struct tosc *tosc;
    const struct touchosc_source *source;
    const struct rig *rig;
    /* The channel being drawn, and the first stage of each of its columns, then its number of stages. */
    size_t channel, column_starts[MAX_STAGES + 1], n_columns;
};

struct address {
    char text[PATH_TEXT_SIZE + 16];
};

static struct address address_of(const struct layout *l, const char *space, struct path path)
{
    char text[PATH_TEXT_SIZE];
    struct address a;
    path_format(l->rig, path, text);
    snprintf(a.text, sizeof a.text, "/%s/%s", space, text);
    return a;
}

/* Cuts a piece, and a gap, off the left of a row. */
static struct tosc_frame take(struct tosc_frame *row, int width)
{
    struct tosc_frame piece = { row->x, row->y, width, row->h };
    row->x += width + GAP;
    row->w -= width + GAP;
    return piece;
}

static void caption(struct layout *l, struct tosc_frame frame, const char *text, enum tosc_align align)
{
    tosc_label(l->tosc, frame, &(struct tosc_label){ text, GREY, 15, align });
}

static void readout(struct layout *l, struct tosc_frame frame, struct path path, enum tosc_align align)
{
    char text[VALUE_LABEL_SIZE];
    value_label(path_param(l->rig, path), path_value(l->rig, path), text);
    struct address address = address_of(l, "label", path);
    tosc_label(l->tosc, frame, &(struct tosc_label){ text, WHITE, 16, align, address.text });
}

static void draw_switch(struct layout *l, struct tosc_frame row, struct path path)
{
    bool is_mute = path.stage == NO_STAGE && path.index == KEY_MUTE;
    caption(l, take(&row, row.w - TOUCH - 32 - 2 * GAP), path_param(l->rig, path)->name, TOSC_RIGHT);
    tosc_toggle(l->tosc, take(&row, TOUCH), is_mute ? RED : AMBER, address_of(l, "fader", path).text,
                path_value(l->rig, path)->number != 0);
    readout(l, row, path, TOSC_LEFT);
}

static void draw_parameter(struct layout *l, struct tosc_frame row, struct path path)
{
    const struct param *p = path_param(l->rig, path);
    caption(l, take(&row, CAPTION), p->name, TOSC_LEFT);
    if (param_is_numeric(p)) {
        double low, high;
        fader_range(l->rig, path, l->source->rate_hz, &low, &high);
        tosc_fader(l->tosc, take(&row, row.w - READOUT - GAP), BLUE, address_of(l, "fader", path).text,
                   fader_position(l->rig, path, l->source->rate_hz),
                   p->kind == PARAM_NUMBER ? 0 : (int)(high - low) + 1);
    }
    readout(l, row, path, TOSC_LEFT);
}

/* Three sizes of step, each between a button that takes it away and one that adds it. */
static void draw_steps(struct layout *l, struct tosc_frame row, struct path path)
{
    struct address address = address_of(l, "nudge", path);
    const int width = (COLUMN - 2 * MARGIN) / 3, left = row.x + (row.w - COLUMN) / 2;
    for (int i = 0; i < 3; i++) {
        struct tosc_frame group = { left + i * (width + MARGIN), row.y, width, row.h };
        double step = number_round(touchosc_fine_step(path_param(l->rig, path)) * pow(10, i), 1);
        char text[NUMBER_SIZE + 8];
        snprintf(text, sizeof text, "- %s +", number_plain(step).text);
        tosc_button(l->tosc, take(&group, TOUCH), AMBER, address.text, -step);
        caption(l, take(&group, group.w - TOUCH - GAP), text, TOSC_CENTRE);
        tosc_button(l->tosc, group, GREEN, address.text, step);
    }
}

double touchosc_fine_step(const struct param *p)
{
    if (p->unit != UNIT_MS || p->scale != SCALE_FINE_NEAR_ZERO)
        return 0;
    return p->fader_max > 10 ? 0.01 : 0.001;
}

static int stage_height(const struct stage *s)
{
    int rows = 1;
    for (size_t i = 0; i < s->type->n_params; i++)
        rows += touchosc_fine_step(&s->type->params[i]) > 0 ? 2 : 1;
    return rows * ROW;
}

static void draw_stage(struct layout *l, struct tosc_frame row, size_t index)
{
    const struct stage *s = &l->rig->channels[l->channel].stages[index];
    struct path path = { l->channel, (int)index, s->type->n_params };
    struct tosc_frame head = row;
    char title[2 * NAME_SIZE + 8];
    snprintf(title, sizeof title, "%s (%s)", s->name, s->type->name);
    tosc_label(l->tosc, take(&head, head.w - SWITCH_WIDTH - GAP),
               &(struct tosc_label){ title, BLUE, 18, TOSC_LEFT });
    draw_switch(l, head, path);
    for (path.index = 0; path.index < s->type->n_params; path.index++) {
        row.y += ROW;
        draw_parameter(l, row, path);
        if (touchosc_fine_step(&s->type->params[path.index]) > 0) {
            row.y += ROW;
            draw_steps(l, row, path);
        }
    }
}

/* Things that each fill a page. */
struct sheets {
    size_t n;
    void (*draw)(struct layout *l, size_t index, int height);
    void (*name)(const struct layout *l, size_t first, size_t last, char tab[TAB_SIZE]);
};

/* Past FEW_TABS, sheets are put in banks, and the banks get a bar of their own. */
static size_t bank_size(size_t n)
{
    size_t size = (n + MOST_TABS - 1) / MOST_TABS;
    return n <= FEW_TABS ? 1 : size > FEW_TABS ? size : FEW_TABS;
}

static int bars_height(size_t n)
{
    return n <= 1 ? 0 : bank_size(n) == 1 ? TOSC_TAB_BAR : 2 * TOSC_TAB_BAR;
}

static void open_page(struct layout *l, const struct sheets *s, size_t first, size_t last, int height)
{
    char tab[TAB_SIZE];
    s->name(l, first, last, tab);
    tosc_open_page(l->tosc, (struct tosc_frame){ 0, TOSC_TAB_BAR, WIDTH, height }, tab);
}

/* Into the open pager, whose pages are `height` high. */
static void draw_pages(struct layout *l, const struct sheets *s, size_t first, size_t end, int height)
{
    for (size_t i = first; i < end && !(l->source->cancelled && *l->source->cancelled); i++) {
        open_page(l, s, i, i, height);
        s->draw(l, i, height);
        tosc_close(l->tosc);
    }
}

static void draw_banks(struct layout *l, const struct sheets *s, int height)
{
    const size_t size = bank_size(s->n);
    if (size == 1) {
        draw_pages(l, s, 0, s->n, height);
        return;
    }
    for (size_t first = 0; first < s->n; first += size) {
        size_t end = first + size < s->n ? first + size : s->n;
        open_page(l, s, first, end - 1, height);
        tosc_open_pager(l->tosc, (struct tosc_frame){ 0, 0, WIDTH, height });
        draw_pages(l, s, first, end, height - TOSC_TAB_BAR);
        tosc_close(l->tosc);
        tosc_close(l->tosc);
    }
}

static void draw_in_pager(struct layout *l, const struct sheets *s, int top, int height)
{
    tosc_open_pager(l->tosc, (struct tosc_frame){ 0, top, WIDTH, height - top });
    draw_banks(l, s, height - top - TOSC_TAB_BAR);
    tosc_close(l->tosc);
}

static void name_span(const char *first, const char *last, char tab[TAB_SIZE])
{
    snprintf(tab, TAB_SIZE, first == last ? "%s" : "%s - %s", first, last);
}

/* Fills columns of this height in turn, never splitting a stage; returns how many sheets they make. */
static size_t fill_columns(struct layout *l, int height)
{
    const struct channel *c = &l->rig->channels[l->channel];
    int used = 0;
    l->n_columns = 0;
    for (size_t i = 0; i < c->n_stages; i++) {
        if (i == 0 || used + stage_height(&c->stages[i]) > height) {
            l->column_starts[l->n_columns++] = i;
            used = 0;
        }
        used += stage_height(&c->stages[i]) + MARGIN;
    }
    l->column_starts[l->n_columns] = c->n_stages;
    return (l->n_columns + 1) / 2;
}

static void draw_columns(struct layout *l, size_t sheet, int top)
{
    for (size_t column = 2 * sheet; column < 2 * sheet + 2 && column < l->n_columns; column++) {
        /* A short chain has the whole width, for finer faders. */
        struct tosc_frame row = { column % 2 ? WIDTH - MARGIN - COLUMN : MARGIN, top + GAP,
                                  l->n_columns == 1 ? WIDTH - 2 * MARGIN : COLUMN, TOUCH };
        for (size_t i = l->column_starts[column]; i < l->column_starts[column + 1]; i++) {
            draw_stage(l, row, i);
            row.y += stage_height(&l->rig->channels[l->channel].stages[i]) + MARGIN;
        }
    }
}

static void draw_stage_sheet(struct layout *l, size_t sheet, int height)
{
    (void)height;
    draw_columns(l, sheet, 0);
}

static void name_stage_sheets(const struct layout *l, size_t first, size_t last, char tab[TAB_SIZE])
{
    const struct stage *stages = l->rig->channels[l->channel].stages;
    size_t end = l->column_starts[2 * last + 2 < l->n_columns ? 2 * last + 2 : l->n_columns];
    name_span(stages[l->column_starts[2 * first]].name, stages[end - 1].name, tab);
}

static void draw_channel_keys(struct layout *l)
{
    static const enum channel_key switches[] = { KEY_INVERT, KEY_BYPASS, KEY_MUTE };
    struct tosc_frame row = { MARGIN, GAP, WIDTH - 2 * MARGIN, TOUCH };
    readout(l, take(&row, 150), (struct path){ l->channel, NO_STAGE, KEY_LABEL }, TOSC_LEFT);
    struct tosc_frame gain = take(&row, row.w - (int)COUNT(switches) * (SWITCH_WIDTH + GAP));
    draw_parameter(l, gain, (struct path){ l->channel, NO_STAGE, KEY_GAIN });
    for (size_t i = 0; i < COUNT(switches); i++)
        draw_switch(l, take(&row, SWITCH_WIDTH), (struct path){ l->channel, NO_STAGE, switches[i] });
}

static void draw_channel(struct layout *l, size_t channel, int height)
{
    const int top = ROW + MARGIN;
    l->channel = channel;
    draw_channel_keys(l);
    /* Tab bars take room from the columns, which may call for more sheets and so for another bar. */
    struct sheets sheets = { 0, draw_stage_sheet, name_stage_sheets };
    int bars = 0;
    while (bars_height(sheets.n = fill_columns(l, height - top - bars - GAP)) > bars)
        bars += TOSC_TAB_BAR;
    if (sheets.n > 1)
        draw_in_pager(l, &sheets, top, height);
    else
        draw_columns(l, 0, top);
}

static void name_channels(const struct layout *l, size_t first, size_t last, char tab[TAB_SIZE])
{
    name_span(l->rig->channels[first].name, l->rig->channels[last].name, tab);
}

static size_t preset_sheet_end(const struct layout *l, size_t sheet)
{
    size_t end = (sheet + 1) * PRESETS_A_SHEET;
    return end < l->source->presets.n ? end : l->source->presets.n;
}

static void draw_preset_sheet(struct layout *l, size_t sheet, int height)
{
    const int width = (WIDTH - MARGIN) / PRESET_COLUMNS, pitch = (height - MARGIN) / PRESET_ROWS;
    for (size_t i = sheet * PRESETS_A_SHEET; i < preset_sheet_end(l, sheet); i++) {
        const int place = (int)(i % PRESETS_A_SHEET);
        struct tosc_frame row = { MARGIN + place / PRESET_ROWS * width, MARGIN + place % PRESET_ROWS * pitch,
                                  width - MARGIN, pitch - MARGIN };
        struct address address;
        snprintf(address.text, sizeof address.text, "/preset/load/%s", l->source->presets.names[i]);
        tosc_button(l->tosc, take(&row, 64), GREEN, address.text, 1);
        tosc_label(l->tosc, row, &(struct tosc_label){ l->source->presets.names[i], WHITE, 16, TOSC_LEFT });
    }
}

static void name_preset_sheets(const struct layout *l, size_t first, size_t last, char tab[TAB_SIZE])
{
    name_span(l->source->presets.names[first * PRESETS_A_SHEET],
              l->source->presets.names[preset_sheet_end(l, last) - 1], tab);
}

static void draw_presets(struct layout *l, int height)
{
    struct sheets sheets = { (l->source->presets.n + PRESETS_A_SHEET - 1) / PRESETS_A_SHEET,
                             draw_preset_sheet, name_preset_sheets };
    tosc_open_page(l->tosc, (struct tosc_frame){ 0, TOSC_TAB_BAR, WIDTH, height }, "Presets");
    if (sheets.n > 1)
        draw_in_pager(l, &sheets, 0, height);
    else
        draw_preset_sheet(l, 0, height);
    tosc_close(l->tosc);
}

static void draw_title(struct layout *l)
{
    struct tosc_frame row = { MARGIN, GAP / 2, WIDTH - 2 * MARGIN, TOUCH };
    tosc_label(l->tosc, take(&row, row.w - 2 * (CAPTION + GAP)),
               &(struct tosc_label){ l->source->title, WHITE, 20, TOSC_LEFT });
    caption(l, take(&row, CAPTION), "refresh", TOSC_RIGHT);
    tosc_button(l->tosc, row, BLUE, "/refresh", 1);
}

static bool preset_fits(const struct touchosc_source *source, const char *folder, const char *name)
{
    struct config preset;
    if (!preset_load(&preset, folder, name, source->rate_hz, NULL))
        return false;
    bool fits = true;
    for (size_t i = 0; fits && i < preset.rig.n_channels; i++)
        fits = rig_find_channel(source->rig, preset.rig.channels[i].name) != NULL;
    config_clear(&preset);
    return fits;
}

bool touchosc_find_presets(struct touchosc_source *source, const char *folder, struct error *err)
{
    struct preset_list all;
    if (!preset_list(folder, &all, err))
        return false;
    source->presets = (struct preset_list){ all.names };
    for (size_t i = 0; i < all.n; i++)
        if (preset_fits(source, folder, all.names[i]))
            memmove(all.names[source->presets.n++], all.names[i], NAME_SIZE);
    source->n_unfit_presets = all.n - source->presets.n;
    return true;
}

bool touchosc_write(FILE *out, const struct touchosc_source *source, struct error *err)
{
    struct layout l = { tosc_begin(out, (struct tosc_frame){ 0, 0, WIDTH, HEIGHT }), source, source->rig };
    if (!l.tosc)
        return error_no_memory(err);
    const int page_height = HEIGHT - ROW - TOSC_TAB_BAR;
    draw_title(&l);
    tosc_open_pager(l.tosc, (struct tosc_frame){ 0, ROW, WIDTH, HEIGHT - ROW });
    draw_banks(&l, &(struct sheets){ l.rig->n_channels, draw_channel, name_channels }, page_height);
    if (source->presets.n > 0)
        draw_presets(&l, page_height);
    tosc_close(l.tosc);
    if (!tosc_finish(l.tosc, err))
        return false;
    return !(source->cancelled && *source->cancelled) || error_set(err, "the layout was cancelled");
}
