#include "dsp/engine/plan.h"

#include "dsp/engine/fade.h"
#include "dsp/engine/pack.h"
#include "dsp/engine/strip.h"

#include <math.h>

struct path {
    LIST(struct node) nodes;
    size_t done;
    double *plane;
};

enum layout { IN_PORTS, IN_PLANES, WOVEN };

/* The channels of a group, or one side of a fade. */
struct walk {
    uint32_t width;
    struct path path[MAX_LANES];
    enum layout layout;
    struct port_step ports; /* A pattern for the steps that read and write them. */
};

static void plan_walk(struct builder *b, struct walk *w);

static void add(struct builder *b, struct path *p, struct node node)
{
    b->failed |= !list_push(&p->nodes, node);
}

static bool section_moves(const struct unit *u, uint32_t index)
{
    const struct section *first = &u->point[0]->sections[index];
    for (uint32_t i = 1; i <= u->ramps.n; i++)
        if (u->point[i]->sections[index].a1 != first->a1 || u->point[i]->sections[index].a2 != first->a2)
            return true;
    return false;
}

static void add_sections(struct builder *b, struct path *p, struct unit *const *unit, uint32_t from,
                         uint32_t to)
{
    for (uint32_t i = from; i < to; i++)
        add(b, p, (struct node){ section_moves(*unit, i) ? NODE_MOVE : NODE_SECTION, unit, i });
}

/* A delay's tap is followed by `onset`, unless that is NULL. */
static void add_unit(struct builder *b, struct path *p, struct unit *const *unit, const struct glide *onset)
{
    static const enum node_kind kinds[] = { [DESIGN_DELAY] = NODE_TAP,
                                            [DESIGN_COMBS] = NODE_COMBS,
                                            [DESIGN_PHASER] = NODE_PHASER,
                                            [DESIGN_ROTATE] = NODE_ROTATE };
    const struct design *d = unit_design(*unit);
    const bool records = (*unit)->role == ROLE_RECORD;
    if (d->kind != DESIGN_CASCADE)
        add(b, p, (struct node){ records ? NODE_RECORD : kinds[d->kind], unit });
    if (onset)
        add(b, p, (struct node){ NODE_GAIN, .gain = onset });
    if (records || d->kind == DESIGN_ROTATE)
        return;
    add_sections(b, p, unit, 0, d->n_sections);
    if (d->inverted)
        add(b, p, (struct node){ NODE_SECTION, unit, SECTION_SIGN });
}

static void add_chain(struct builder *b, struct path *p, const struct chain *c)
{
    struct unit *const *units = c->units.item;
    for (size_t i = 0, end; i < c->units.n; i = end) {
        for (end = i + 1; end < c->units.n && units[i]->fade && units[end]->fade == units[i]->fade;)
            end++;
        if (units[i]->fade)
            add(b, p, (struct node){ NODE_FADE, units + i, (uint32_t)(end - i) });
        else
            add_unit(b, p, units + i, NULL);
    }
}

/* Plans one path by itself, and frees it. */
static void plan_path(struct builder *b, struct path *p)
{
    plan_walk(b, &(struct walk){ .width = 1, .path = { *p }, .layout = IN_PLANES });
    free(p->nodes.item);
}

static struct blend_step *plan_blend(struct builder *b, step_fn *run, double *plane, double *other,
                                     const struct glide *glide)
{
    struct blend_step *step = builder_step(b, sizeof *step, run, plane);
    if (step)
        step->other = other;
    if (step && glide)
        builder_glide(b, &step->glide, glide);
    return step;
}

static struct glide rising(struct ramp ramp)
{
    return (struct glide){ .ramps = { 1, { ramp } }, .point = { 0, 1 } };
}

static void plan_fade(struct builder *b, struct unit *const *units, size_t n, double *plane)
{
    struct fade *f = units[0]->fade;
    const struct glide onset = rising(f->onset), cross = rising(f->cross);
    struct path leaving = { .plane = plane }, incoming = { .plane = b->work->incoming.sample };
    for (; n > 0 && units[0]->leaving; units++, n--)
        add_unit(b, &leaving, units, NULL);
    const size_t head = fade_head(units, n);
    if (head == 0)
        add(b, &incoming, (struct node){ NODE_GAIN, .gain = &onset });
    for (size_t i = 0; i < n; i++)
        add_unit(b, &incoming, units + i, i + 1 == head ? &onset : NULL);

    plan_blend(b, b->kernels->copy, plane, incoming.plane, NULL);
    plan_path(b, &leaving);
    plan_path(b, &incoming);
    struct blend_step *step = plan_blend(b, b->kernels->crossfade, plane, incoming.plane, &cross);
    if (step) {
        step->other_is_ramped = f->quick;
        step->gate = &f->gate;
    }
}

static void plan_rotate(struct builder *b, struct unit *const *unit, double *plane)
{
    const struct unit *u = *unit;
    const struct design *d = unit_design(u);
    struct glide angle = { .ramps = u->ramps };
    for (uint32_t i = 0; i <= u->ramps.n; i++) { /* The short way round. */
        const double last = i ? angle.point[i - 1] : 0,
                     next = (d->inverted ? -1 : 1) * u->point[i]->rotate.angle;
        angle.point[i] = last + remainder(next - last, 2 * M_PI);
    }
    struct path first = { .plane = plane }, second = { .plane = b->work->quadrature.sample };
    add_sections(b, &first, unit, 0, d->rotate.n_first);
    add_sections(b, &second, unit, d->rotate.n_first, d->n_sections);
    plan_blend(b, b->kernels->copy, plane, second.plane, NULL);
    plan_path(b, &first);
    plan_path(b, &second);
    plan_blend(b, b->kernels->rotate, plane, second.plane, &angle);
}

static void plan_combs(struct builder *b, const struct unit *u, double *plane)
{
    struct combs_step *step = builder_step(b, sizeof *step, b->kernels->combs, plane);
    if (!step)
        return;
    step->order = unit_design(u)->combs.section.order;
    step->n = unit_design(u)->combs.n;
    step->next_combs = step->combs = u->combs;
    if (b->last_combs)
        b->last_combs->next_combs = u->combs;
    b->last_combs = step;
    struct glide a1 = { .ramps = u->ramps }, a2 = a1, mix = a1;
    for (uint32_t i = 0; i <= u->ramps.n; i++) {
        a1.point[i] = u->point[i]->combs.section.a1;
        a2.point[i] = u->point[i]->combs.section.a2;
        mix.point[i] = u->point[i]->combs.mix;
    }
    builder_glide(b, &step->a1, &a1);
    builder_glide(b, &step->a2, &a2);
    builder_glide(b, &step->mix, &mix);
}

static void plan_line(struct builder *b, step_fn *run, const struct unit *u, double *plane)
{
    struct line_step *step = builder_step(b, sizeof *step, run, plane);
    if (step) {
        step->line = u->history->line;
        step->delay = unit_design(u)->delay.whole;
    }
}

static void plan_on_plane(struct builder *b, const struct node *node, double *plane)
{
    if (node->kind == NODE_GAIN)
        plan_blend(b, b->kernels->gain, plane, NULL, node->gain);
    else if (node->kind == NODE_FADE)
        plan_fade(b, node->unit, node->index, plane);
    else if (node->kind == NODE_ROTATE)
        plan_rotate(b, node->unit, plane);
    else if (node->kind == NODE_COMBS)
        plan_combs(b, *node->unit, plane);
    else
        plan_line(b, node->kind == NODE_TAP ? b->kernels->tap : b->kernels->record, *node->unit, plane);
}

static double *woven(const struct builder *b, const struct walk *w)
{
    return w->width == 1 ? w->path[0].plane : b->work->woven + MARGIN;
}

static void plan_ports(struct builder *b, const struct walk *w, step_fn *run)
{
    struct port_step *step = builder_step(b, sizeof *step, run, woven(b, w));
    if (step) {
        const struct step head = step->step;
        *step = w->ports;
        step->step = head;
    }
}

static void lay_out(struct builder *b, struct walk *w, enum layout layout)
{
    const struct kernels *k = b->kernels;
    const int width = __builtin_ctz(w->width);
    if (w->layout == IN_PORTS)
        plan_ports(b, w, layout == WOVEN ? k->read_woven[width] : k->read_planes);
    else if (w->layout != layout && w->width > 1)
        builder_step(b, sizeof(struct step), layout == WOVEN ? k->weave[width] : k->unweave[width],
                     woven(b, w));
    w->layout = layout;
}

static const struct node *next_node(const struct path *p)
{
    return p->done < p->nodes.n ? &p->nodes.item[p->done] : NULL;
}

static const struct node *first_of_kind(const struct walk *w, enum node_kind kind)
{
    for (uint32_t c = 0; c < w->width; c++)
        if (next_node(&w->path[c]) && next_node(&w->path[c])->kind == kind)
            return next_node(&w->path[c]);
    return NULL;
}

static uint32_t phaser_stages(const struct node *node)
{
    return node->kind == NODE_PHASER ? unit_design(*node->unit)->phaser.stages : 0;
}

/* Takes from each path the next nodes that are like this one: one at most, or any number of sections. A path
 * that ends in sections keeps those that can ride along with the others' later ones. */
static struct lanes_of_nodes take(const struct builder *b, struct walk *w, const struct node *like)
{
    struct lanes_of_nodes l = { .width = w->width, .buffer = woven(b, w) };
    size_t limit = 0;
    for (uint32_t c = 0; c < w->width; c++) {
        const struct path *p = &w->path[c];
        const size_t left = p->nodes.n - p->done, most = like->kind == NODE_SECTION || left == 0 ? left : 1;
        l.nodes[c] = next_node(p);
        while (l.n[c] < most && l.nodes[c][l.n[c]].kind == like->kind &&
               phaser_stages(l.nodes[c]) == phaser_stages(like))
            l.n[c]++;
        if (l.n[c] < left && l.n[c] > limit)
            limit = l.n[c];
    }
    while (limit * w->width % b->kernels->lanes != 0) /* Whole rows cost no more. */
        limit++;
    for (uint32_t c = 0; c < w->width; c++) {
        if (limit > 0 && l.n[c] > limit)
            l.n[c] = limit;
        w->path[c].done += l.n[c];
    }
    return l;
}

static bool any_waits_for(const struct walk *w, enum node_kind kind)
{
    for (uint32_t c = 0; c < w->width; c++) {
        const struct path *p = &w->path[c];
        size_t i = p->done;
        while (i < p->nodes.n && p->nodes.item[i].kind == NODE_SECTION)
            i++;
        if (i > p->done && i < p->nodes.n && p->nodes.item[i].kind == kind)
            return true;
    }
    return false;
}

/* The kind of woven step to plan next. Sections go first if that lets another channel join a dearer step. */
static const struct node *choose(const struct walk *w)
{
    const struct node *dear = first_of_kind(w, NODE_MOVE);
    if (!dear)
        dear = first_of_kind(w, NODE_PHASER);
    return dear && !any_waits_for(w, dear->kind) ? dear : first_of_kind(w, NODE_SECTION);
}

static void plan_walk(struct builder *b, struct walk *w)
{
    while (!b->failed) {
        for (struct path *p = w->path; p < w->path + w->width; p++)
            for (; next_node(p) && next_node(p)->kind >= NODE_RECORD; p->done++) {
                lay_out(b, w, IN_PLANES);
                plan_on_plane(b, next_node(p), p->plane);
            }
        const struct node *like = choose(w);
        if (!like)
            break;
        lay_out(b, w, WOVEN);
        const struct lanes_of_nodes l = take(b, w, like);
        if (like->kind == NODE_SECTION)
            pack_sections(b, &l);
        else if (like->kind == NODE_MOVE)
            pack_move(b, &l);
        else
            pack_phasers(b, &l, phaser_stages(like));
    }
}

static void plan_feeds(struct builder *b, struct strip *t, uint16_t slot)
{
    struct feed_step *step =
        builder_step(b, sizeof *step + t->feeds.n * sizeof step->term[0], b->kernels->feed, NULL);
    if (!step)
        return;
    step->mix = t->mix;
    step->slot = slot;
    step->n = (uint32_t)t->feeds.n;
    for (uint32_t i = 0; i < step->n; i++) {
        step->term[i] = t->feeds.item[i];
        builder_glide(b, &step->term[i].weight, &t->feeds.item[i].weight);
    }
}

/* Returns the part of its gain that is at rest, which costs nothing on the way out. */
static double add_strip(struct builder *b, struct walk *w, uint32_t lane, struct strip *t)
{
    const bool direct = strip_hears_only_its_input(t);
    /* A sum takes the place of the input, also for a phaser that has this channel as its cv. */
    w->ports.slot[lane] = direct || strip_sums(t) ? t->slot : (uint16_t)(SLOT_FED + lane);
    if (!direct)
        plan_feeds(b, t, w->ports.slot[lane]);
    w->ports.gauge[lane] = &t->gauge;
    add_chain(b, &w->path[lane], &t->chain);
    const struct glide *gains[] = { &t->gain, &t->open };
    double at_rest = 1;
    for (size_t i = 0; i < COUNT(gains); i++) {
        if (gains[i]->ramps.n > 0)
            add(b, &w->path[lane], (struct node){ NODE_GAIN, .gain = gains[i] });
        else
            at_rest *= gains[i]->point[0];
    }
    return at_rest;
}

void plan_group(struct builder *b, struct group *g)
{
    builder_begin_group(b, g);
    struct walk w = { .width = 1, .layout = IN_PORTS, .ports.n_channels = g->n };
    while (w.width < g->n)
        w.width *= 2;
    for (uint32_t lane = 0; lane < w.width; lane++) {
        w.path[lane].plane = b->work->planes[lane].sample;
        w.ports.slot[lane] = SLOT_NONE;
        w.ports.gauge[lane] = &b->work->no_gauge;
        w.ports.gain[lane] = lane < g->n ? add_strip(b, &w, lane, g->strips[lane]) : 0;
        w.ports.scaled |= lane < g->n && w.ports.gain[lane] != 1;
    }
    for (uint32_t lane = w.width; lane < MAX_LANES; lane++)
        w.ports.gain[lane] = w.ports.gain[lane - w.width];
    plan_walk(b, &w);
    for (uint32_t lane = 0; lane < w.width; lane++)
        free(w.path[lane].nodes.item);
    if (w.layout == IN_PORTS)
        lay_out(b, &w, IN_PLANES);
    for (uint32_t lane = 0; lane < g->n; lane++)
        w.ports.slot[lane] = g->strips[lane]->slot;
    plan_ports(b, &w,
               w.layout == WOVEN ? b->kernels->write_woven[__builtin_ctz(w.width)]
                                 : b->kernels->write_planes);
}
