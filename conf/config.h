/* conf/config.h: a config file, read and written. A preset and the state file are config files too.
 * Any thread; nothing here is shared. Errors read "rig.conf:12: cause". */
#pragma once

#include "conf/file.h"
#include "conf/settings.h"
#include "dsp/rig.h"

enum {
    MAX_CONFIG_BYTES = 4 << 20,
    /* Written files open with the comment "# allpassd format 1". A file of a later format is refused. */
    CONFIG_FORMAT = 1
};

struct config {
    char path[PATH_MAX]; /* As given, for messages. */
    struct settings settings;
    struct rig rig;
};

enum config_role {
    READ_CONFIG,
    READ_PRESET /* [daemon] is skipped, and `sum`, `track` and `cv` may name channels that the file lacks. */
};

/* Reads and makes every quick check, but designs nothing. Times in samples are judged at rate_hz; pass
 * DEFAULT_RATE_HZ where there is no server. On success call config_clear(); on failure there is nothing to
 * clear. */
bool config_load(struct config *config, const char *path, enum config_role role, double rate_hz,
                 struct error *err);
/* The same from memory. `path` is for messages, and for `presets` to be relative to. */
bool config_parse(struct config *config, const char *path, const void *bytes, size_t size,
                  enum config_role role, double rate_hz, struct error *err);
void config_clear(struct config *config);

/* rig_prepare(), with file and line in its errors. Slow if a stage's design is. */
bool config_prepare(struct config *config, double rate_hz, struct error *err);
/* After config_prepare(): calls `say` with each warning and note, as "rig.conf:12: left/eq: text". */
typedef void config_note_fn(void *context, bool is_warning, const char *text);
void config_notes(const struct config *config, config_note_fn *say, void *context);

/* Appends a stage from the text after "stage NAME =", such as `allpass2 freq=85 q=0.9`, and checks it. Quotes
 * around a list may be left out. On failure the channel is as it was. */
struct stage *config_add_stage(struct channel *c, const char *name, const char *text, double rate_hz,
                               struct error *err);

/* For SIGHUP: makes the rig just read ready to replace the running one. A muted channel stays muted unless
 * the file gives `mute`, and unchanged stages keep their designs. */
void config_carry_over(struct rig *fresh, const struct rig *running);

/* A key at its default is either written or left out. That is alike to a fresh start, but not to a load over
 * a running rig, where a key that is left out stays as it is. */
enum write_style {
    /* A dump or a state file: keys at their defaults are left out, so a reload never lifts a mute by
       accident. */
    WRITE_CONFIG,
    /* A designed preset: also the keys that were given, and `invert`. */
    WRITE_PRESET,
    /* A saved preset: every key that shapes the sound, so that loading it restores what was heard. No labels
     * or connections, which belong to the rig that it is loaded into, and no `mute = no`, since a channel
     * is muted for a reason. */
    WRITE_SNAPSHOT
};

/* settings may be NULL, for no [daemon] section. `comment` may be NULL; each of its lines is put under the
 * format line, after a #. The caller frees the result. NULL if out of memory. */
char *config_format(const struct settings *settings, const struct rig *rig, enum write_style style,
                    const char *comment);
/* The same into a file, atomically. Refuses text too large to read back. */
bool config_save(const char *path, const struct settings *settings, const struct rig *rig,
                 enum write_style style, const char *comment, enum file_previous previous, struct error *err);
/* What config_add_stage() reads: "allpass2 freq=85 q=0.9". The caller frees it. NULL if out of memory. */
char *config_format_stage(const struct stage *s);
