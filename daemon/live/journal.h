/* daemon/live/journal.h: what a rig was before an edit, kept for as little of it as the edit touches. */
#pragma once

#include "conf/path.h"

struct journal_entry {
    size_t channel;
    struct channel before; /* Its keys, and those of its stages that are in `saved`. */
    uint64_t saved;        /* A bit for each stage. */
    bool whole;            /* All are saved, and the rig's own may have come, gone or moved. */
};

/* Zeroed, with `rig` set, it is empty. */
struct journal {
    struct rig *rig;
    struct journal_entry entries[MAX_CHANNELS];
    size_t n_entries;
    struct journal_entry *entry_of[MAX_CHANNELS];
};

/* Call these before the change. false if out of memory. */
bool journal_save_path(struct journal *j, struct path path);
bool journal_save_channel(struct journal *j, size_t channel);

static inline bool journal_has_stage(const struct journal_entry *entry, size_t stage)
{
    return entry->whole || (entry->saved >> stage & 1);
}

/* Trades what is saved for what the rig has: once to undo, twice to be where it was. */
void journal_swap(struct journal *j);
void journal_clear(struct journal *j);
