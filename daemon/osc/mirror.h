/* daemon/osc/mirror.h: a likeness of the rig, which knows what each subscriber has yet to be told.
 *
 * Changes are found by comparing it with the rig, so however often a value changes it is owed once, and one
 * that ends where it began is not owed at all. It holds no values: what is sent is read from the rig at that
 * time. */
#pragma once

#include "daemon/osc/forms.h"

/* A bit for each subscriber. */
typedef uint32_t audience;
enum { MAX_SUBSCRIBERS = 32, ROW_VALUES = MAX_PARAMS + 1 };

enum debt {
    DEBT_CHANGES,
    DEBT_STATE, /* The whole row, after a subscription or a refresh. */
    N_DEBTS
};

struct cell {
    uint64_t fingerprint;
    float position;
    audience owes_value, owes_position;
};

/* A channel's keys, or one stage. */
struct row {
    char name[NAME_SIZE];
    const struct stage_type *type; /* NULL for the keys. */
    bool stale;
    audience owes[N_DEBTS];
    struct cell cells[ROW_VALUES];
};

struct mirror_channel {
    char name[NAME_SIZE];
    bool stale;             /* Some row is. */
    audience owes[N_DEBTS]; /* Has at least the bits that its rows have. */
    struct row *rows;       /* The keys, then the stages. */
    size_t n_rows;
};

/* A row that the rig no longer has. */
struct removal {
    char channel[NAME_SIZE], name[NAME_SIZE];
    const struct stage_type *type;
    audience owes;
};

/* A zeroed mirror is an empty one. After mirror_update(), its indices are the rig's. */
struct mirror {
    struct mirror_channel *channels;
    size_t n_channels;
    struct removal *removals; /* Oldest first. */
    size_t n_removals, removals_room;
    bool structure_stale;
};

void mirror_clear(struct mirror *m);
void mirror_mark_stale(struct mirror *m, size_t channel, size_t row);
/* Owes `to` whatever differs. false if out of memory; then its indices are not to be used until it succeeds.
 */
bool mirror_update(struct mirror *m, const struct live *live, audience to);
void mirror_owe_state(struct mirror *m, audience to);
void mirror_forgive(struct mirror *m, audience gone);

size_t row_n_values(const struct stage_type *type);
const struct param *row_param(const struct stage_type *type, size_t index);
