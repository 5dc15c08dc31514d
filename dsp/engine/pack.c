#include "dsp/engine/pack.h"

#include "dsp/engine/motion.h"
#include "dsp/engine/svf.h"

#include <string.h>

static void pack_section(struct builder *b, struct bank_step *bank, uint32_t row, uint32_t lane,
                         const struct node *node)
{
    const uint32_t lanes = b->kernels->lanes;
    double *at = bank->data + row * BANK_ROWS * lanes + lane;
    if (!node || node->index == SECTION_SIGN) {
        at[BANK_A2 * lanes] = node ? -1 : 1;
        return;
    }
    struct unit *u = *node->unit;
    const struct section *s = &u->point[0]->sections[node->index];
    at[BANK_A1 * lanes] = s->order == 1 ? 1 + s->a1 : s->a1;
    at[BANK_A2 * lanes] = s->order == 1 ? s->a1 : s->a2;
    builder_cell(b, &u->cells[node->index], at + BANK_S1 * lanes, false, s);
    if (s->order == 1 && !bank->first_order)
        bank->first_order = builder_memory(b, bank->depth * lanes * sizeof(double));
    if (s->order == 1 && bank->first_order)
        bank->first_order[row * lanes + lane] = 1;
}

static void pack_bank(struct builder *b, const struct lanes_of_nodes *l, size_t first, uint32_t depth)
{
    const uint32_t lanes = b->kernels->lanes, segments = lanes / l->width;
    struct bank_step *bank = builder_step(b, sizeof *bank + depth * BANK_ROWS * lanes * sizeof(double),
                                          b->kernels->bank[__builtin_ctz(l->width)][depth - 1], l->buffer);
    if (!bank)
        return;
    bank->width = l->width;
    bank->depth = depth;
    for (uint32_t row = 0; row < depth; row++)
        for (uint32_t lane = 0; lane < lanes; lane++) {
            const uint32_t channel = lane % l->width, segment = segments - 1 - lane / l->width;
            const size_t i = first + segment * depth + row;
            pack_section(b, bank, row, lane, i < l->n[channel] ? &l->nodes[channel][i] : NULL);
        }
}

void pack_sections(struct builder *b, const struct lanes_of_nodes *l)
{
    const size_t segments = b->kernels->lanes / l->width, most = b->kernels->bank_depth;
    size_t longest = 0;
    for (uint32_t c = 0; c < l->width; c++)
        longest = l->n[c] > longest ? l->n[c] : longest;
    /* Banks of even depth, since a shallow one waits on its own recursion. */
    size_t rows = (longest + segments - 1) / segments;
    for (size_t banks = (rows + most - 1) / most, first = 0; banks > 0; banks--) {
        const size_t depth = (rows + banks - 1) / banks;
        pack_bank(b, l, first, (uint32_t)depth);
        first += depth * segments;
        rows -= depth;
    }
}

static bool ramps_equal(const struct ramps *a, const struct ramps *b)
{
    bool equal = a->n == b->n;
    for (uint32_t i = 0; equal && i < a->n; i++)
        equal = a->ramp[i].start == b->ramp[i].start && a->ramp[i].frames == b->ramp[i].frames &&
                a->ramp[i].fresh == b->ramp[i].fresh;
    return equal;
}

/* Sections that move together, as on a preset load, share one progress step. Returns the most ramps in a
 * lane. */
static uint32_t pack_progress(struct builder *b, const struct lanes_of_nodes *l)
{
    uint32_t most = 0;
    bool known = b->has_progress;
    for (uint32_t c = 0; c < l->width; c++)
        if (l->n[c]) {
            const struct ramps *ramps = &(*l->nodes[c]->unit)->ramps;
            most = ramps->n > most ? ramps->n : most;
            known = known && ramps_equal(ramps, &b->progress[c]);
        }
    struct progress_step *p = known ? NULL : builder_step(b, sizeof *p, b->kernels->progress, NULL);
    if (!p)
        return most;
    p->n = most;
    b->has_progress = true;
    memset(b->progress, 0, sizeof b->progress);
    for (uint32_t c = 0; c < l->width; c++) {
        if (l->n[c])
            b->progress[c] = (*l->nodes[c]->unit)->ramps;
        for (uint32_t r = 0; r < b->progress[c].n; r++)
            builder_lane_ramp(b, &p->ramps[r], c, &b->progress[c].ramp[r]);
    }
    return most;
}

static void pack_moving_section(struct builder *b, double *at, struct unit *u, uint32_t index)
{
    const uint32_t lanes = b->kernels->lanes;
    const struct section *s = &u->point[0]->sections[index];
    at[MOVE_SECOND_ORDER * lanes] = s->order == 2;
    at[MOVE_SIGN * lanes] = s->order == 2 ? 1 : -1;
    double root_g = 0, root_k = 0;
    for (uint32_t i = 0; i <= u->ramps.n; i++) { /* The first delta, from zero, is the starting value. */
        const struct svf f = svf_of(&u->point[i]->sections[index]);
        at[(MOVE_ROOT_G + 2 * i) * lanes] = sqrt(f.g) - root_g;
        at[(MOVE_ROOT_K + 2 * i) * lanes] = sqrt(f.k) - root_k;
        root_g = sqrt(f.g);
        root_k = sqrt(f.k);
    }
    builder_cell(b, &u->cells[index], at + MOVE_S1 * lanes, true, s);
}

void pack_move(struct builder *b, const struct lanes_of_nodes *l)
{
    const uint32_t lanes = b->kernels->lanes, n_ramps = pack_progress(b, l);
    struct move_step *m = builder_step(b, sizeof *m + (MOVE_DELTAS + 2 * n_ramps) * lanes * sizeof(double),
                                       b->kernels->move, l->buffer);
    if (!m)
        return;
    m->width = l->width;
    m->n_ramps = n_ramps;
    for (uint32_t c = 0; c < l->width; c++) {
        m->data[MOVE_SIGN * lanes + c] = 1;
        if (l->n[c])
            pack_moving_section(b, m->data + c, *l->nodes[c]->unit, l->nodes[c]->index);
        m->any_first_order |= m->data[MOVE_SIGN * lanes + c] < 0;
    }
}

static void pack_sweep(struct sweep *s, uint32_t lane, const struct phaser_design *d, const struct lfo *lfo,
                       bool has_cv)
{
    s->log_low[lane] = log(M_PI * d->low);
    s->span[lane] = log(d->high / d->low);
    s->rate[lane] = d->rate;
    s->phase[lane] = d->phase + lfo->origin;
    s->sine[lane] = d->shape == SHAPE_SINE;
    s->triangle[lane] = d->shape == SHAPE_TRIANGLE;
    s->cv[lane] = has_cv;
    s->position[lane] = d->shape == SHAPE_MANUAL || (d->shape == SHAPE_CV && !has_cv) ? d->position : 0;
    s->feedback[lane] = d->feedback;
    s->mix[lane] = d->mix;
}

/* Whether a cubic between knots stays within about 1e-7 of the sweep. */
static bool is_gentle(const struct sweep *s, uint32_t lane)
{
    const double turn = 2 * M_PI * s->rate[lane] * SWEEP_KNOT_FRAMES * (fabs(s->span[lane]) / 2 + 1);
    return s->cv[lane] == 0 && s->triangle[lane] * turn == 0 && s->sine[lane] * turn < 0.05;
}

static void pack_phaser(struct builder *b, struct phaser_step *p, uint32_t lane, struct unit *u)
{
    const struct phaser_design *d = &unit_design(u)->phaser;
    const bool moving = u->ramps.n > 0, has_cv = u->cv_slot != SLOT_NONE;
    pack_sweep(&p->to, lane, d, u->lfo, has_cv);
    pack_sweep(&p->from, lane, &u->point[0]->phaser, moving ? u->lfo_before : u->lfo, has_cv);
    if (moving)
        builder_lane_ramp(b, &p->ramp, lane, &u->ramps.ramp[0]);
    p->cv_slot[lane] = u->cv_slot;
    p->exact[lane] = moving || !is_gentle(&p->to, lane);
    p->passive[lane] = phaser_needs_passivity(d);
    p->moving |= moving;
    p->any_cv |= has_cv;
    p->any_exact |= p->exact[lane] != 0;
    p->any_passive |= p->passive[lane] != 0;
    for (uint32_t i = 0; 2 * i < PHASER_STATES + p->stages; i++)
        builder_cell(b, &u->cells[i], p->data + 2 * i * b->kernels->lanes + lane, false, NULL);
}

void pack_phasers(struct builder *b, const struct lanes_of_nodes *l, uint32_t stages)
{
    const uint32_t lanes = b->kernels->lanes;
    struct phaser_step *p = builder_step(b, sizeof *p + (PHASER_STATES + stages + 1) * lanes * sizeof(double),
                                         b->kernels->phaser, l->buffer);
    if (!p)
        return;
    p->width = l->width;
    p->stages = stages;
    p->capped = ++b->n_phasers > MAX_UNCAPPED_PHASERS;
    for (uint32_t lane = 0; lane < lanes; lane++) {
        p->cv_slot[lane] = SLOT_NONE;
        p->data[PHASER_LAST_SCALE * lanes + lane] = 1;
        if (lane < l->width && l->n[lane])
            pack_phaser(b, p, lane, *l->nodes[lane]->unit);
    }
    b->has_progress &= !p->moving;
}
