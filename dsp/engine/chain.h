/* dsp/engine/chain.h: one channel's units, and the changes that bring them to what is wished for. Units that
 * are not changed are left alone. Neighbours that change together move together, or share one crossfade. */
#pragma once

#include "dsp/engine/list.h"
#include "dsp/engine/unit.h"

/* The units of a fade are neighbours, with the leaving ones first. */
struct chain {
    LIST(struct unit *) units;
};

struct progress {
    bool changed;    /* The channel needs planning anew. */
    bool unfinished; /* Something is still to be started. */
};

/* Fills an empty chain, with no fade; the signal will be whole after `fade_in` frames. false if out of
 * memory. */
bool chain_install(struct chain *c, const struct wish *wishes, size_t n, uint32_t fade_in, struct scene *s);
/* Tidies away the moves and fades that are over. Returns whether there were any. */
bool chain_settle(struct chain *c, struct scene *s);
/* Starts every change that can start now. What has to wait, also for lack of memory, is left unfinished. */
struct progress chain_advance(struct chain *c, const struct wish *wishes, size_t n, struct scene *s);
bool chain_is_changing(const struct chain *c);
void chain_drop(struct chain *c, struct scene *s);
