/* dsp/rig.h: channels and their stages, as a user set them. Plain data, for one thread at a time; a copy
 * may go to another thread. A zeroed rig is an empty one. */
#pragma once

#include "dsp/stage.h"

enum channel_key {
    KEY_LABEL,
    KEY_INPUT,
    KEY_OUTPUT,
    KEY_GAIN,
    KEY_INVERT,
    KEY_MUTE,
    KEY_BYPASS,
    KEY_SUM,
    KEY_TRACK,
    N_CHANNEL_KEYS
};

extern const struct param channel_params[N_CHANNEL_KEYS];

struct channel {
    char name[NAME_SIZE];
    struct value keys[N_CHANNEL_KEYS];
    struct stage *stages;
    size_t n_stages;
};

struct rig {
    struct channel *channels;
    size_t n_channels;
};

int channel_key_find(const char *name); /* In any letter case; or -1. */
bool channel_copy(struct channel *to, const struct channel *from);
void channel_clear(struct channel *c);
/* Checks v against the key and copies it. On failure nothing changes. */
bool channel_set(struct channel *c, enum channel_key key, const struct value *v, struct error *err);
struct stage *channel_find_stage(const struct channel *c, const char *name);
/* Appends a stage with its defaults. Refuses a bad or taken name, and a chain past the limit. The result,
 * like any pointer to this channel's stages, holds until the next stage is added or removed. */
struct stage *channel_add_stage(struct channel *c, const char *name, const struct stage_type *type,
                                struct error *err);
/* The same before stage `at`, with no check of name or limit: for a stage that users never see, in a copy of
 * the rig. Give it a name that name_check() refuses, such as "~track". NULL if out of memory. */
struct stage *channel_insert_stage(struct channel *c, size_t at, const char *name,
                                   const struct stage_type *type);
void channel_remove_stage(struct channel *c, struct stage *s);

bool rig_copy(struct rig *to, const struct rig *from); /* Shares the designs. false if out of memory. */
void rig_clear(struct rig *rig);
bool rig_equal(const struct rig *a, const struct rig *b); /* The same names and values, in the same order. */
struct channel *rig_find_channel(const struct rig *rig, const char *name);
struct channel *rig_add_channel(struct rig *rig, const char *name, struct error *err); /* As for stages. */
/* The indices of the channels that c sums, in `sources`; returns how many. The rig must have passed
 * rig_check(). */
size_t rig_sum_sources(const struct rig *rig, const struct channel *c, size_t sources[MAX_CHANNELS]);

/* What no single stage can tell: `sum`, `track` and `cv` name channels that exist, and make no cycle. */
bool rig_check(const struct rig *rig, struct error *err);
/* rig_check(), stage_prepare() for every stage, and the limit on delay memory. Errors name channel and stage.
 */
bool rig_prepare(struct rig *rig, double rate_hz, struct error *err);
/* Both again, for a rig read from a file: on failure *line is the line at fault. */
bool rig_check_lines(const struct rig *rig, uint32_t *line, struct error *err);
bool rig_prepare_lines(struct rig *rig, double rate_hz, uint32_t *line, struct error *err);
/* Takes over the design of each stage that `old` has with the same name and values, to save making it again.
 */
void rig_reuse_designs(struct rig *rig, const struct rig *old);

/* Each says that there is no such name, and which one may be meant. */
void rig_write_unknown_channel(const struct rig *rig, const char *name, struct error *err);
void channel_write_unknown_key(const char *name, struct error *err);
void channel_write_unknown_stage(const struct channel *c, const char *name, struct error *err);
void stage_write_unknown_param(const struct stage_type *type, const char *name, struct error *err);
