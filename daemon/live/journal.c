#include "daemon/live/journal.h"

#include <stdlib.h>
#include <string.h>

_Static_assert(MAX_STAGES <= 64, "a stage is a bit of journal_entry.saved");

#define SWAP(type, a, b)                                                                                     \
    do {                                                                                                     \
        const type kept = (a);                                                                               \
        (a) = (b);                                                                                           \
        (b) = kept;                                                                                          \
    } while (0)

static void clear_entry(struct journal_entry *entry)
{
    for (size_t i = 0; i < entry->before.n_stages; i++)
        if (journal_has_stage(entry, i))
            stage_clear(&entry->before.stages[i]);
    entry->before.n_stages = 0;
    channel_clear(&entry->before);
}

static struct journal_entry *save_keys(struct journal *j, size_t channel)
{
    if (j->entry_of[channel])
        return j->entry_of[channel];
    const struct channel *c = &j->rig->channels[channel];
    struct journal_entry *entry = &j->entries[j->n_entries];
    *entry = (struct journal_entry){ channel, *c };
    memset(entry->before.keys, 0, sizeof entry->before.keys);
    /* Left unwritten, so that a long chain costs no more than a short one. */
    entry->before.stages = malloc((c->n_stages + 1) * sizeof *c->stages);
    bool ok = entry->before.stages;
    for (size_t key = 0; ok && key < N_CHANNEL_KEYS; key++)
        ok = value_copy(&entry->before.keys[key], &c->keys[key]);
    if (!ok) {
        clear_entry(entry);
        return NULL;
    }
    j->n_entries++;
    return j->entry_of[channel] = entry;
}

static bool save_stage(struct journal *j, struct journal_entry *entry, size_t stage)
{
    if (journal_has_stage(entry, stage))
        return true;
    entry->before.stages[stage] = (struct stage){ 0 };
    if (!stage_copy(&entry->before.stages[stage], &j->rig->channels[entry->channel].stages[stage]))
        return false;
    entry->saved |= (uint64_t)1 << stage;
    return true;
}

bool journal_save_path(struct journal *j, struct path path)
{
    struct journal_entry *entry = save_keys(j, path.channel);
    return entry && (path.stage == NO_STAGE || save_stage(j, entry, (size_t)path.stage));
}

bool journal_save_channel(struct journal *j, size_t channel)
{
    struct journal_entry *entry = save_keys(j, channel);
    if (!entry)
        return false;
    for (size_t i = 0; i < entry->before.n_stages; i++)
        if (!save_stage(j, entry, i))
            return false;
    return entry->whole = true;
}

void journal_swap(struct journal *j)
{
    for (struct journal_entry *entry = j->entries; entry < j->entries + j->n_entries; entry++) {
        struct channel *c = &j->rig->channels[entry->channel];
        if (entry->whole) {
            SWAP(struct channel, *c, entry->before);
            continue;
        }
        for (size_t key = 0; key < N_CHANNEL_KEYS; key++)
            SWAP(struct value, c->keys[key], entry->before.keys[key]);
        for (size_t i = 0; i < c->n_stages; i++)
            if (journal_has_stage(entry, i))
                SWAP(struct stage, c->stages[i], entry->before.stages[i]);
    }
}

void journal_clear(struct journal *j)
{
    while (j->n_entries) {
        struct journal_entry *entry = &j->entries[--j->n_entries];
        j->entry_of[entry->channel] = NULL;
        clear_entry(entry);
    }
}
