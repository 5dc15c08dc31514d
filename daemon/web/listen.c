#include "daemon/web/listen.h"

#include "daemon/clock.h"
#include "daemon/osc/forms.h"

#include <stdlib.h>
#include <string.h>
#include <zlib.h>

static const double ECHO_AFTER_S = 0.25;

struct listen {
    uint64_t known; /* The digest of the last value that the client has, or 0. */
    double due;
    bool stale;
    char address[];
};

/* Stands between the encoder and the client, and lets only news through. */
struct filter {
    uint64_t known;
    const struct osc_peer *to; /* NULL to learn the digest and send nothing. */
};

static void pass_if_new(void *context, const struct osc_peer *peer, const void *packet, size_t size)
{
    (void)peer;
    struct filter *f = context;
    const uint64_t digest = (uint64_t)size << 32 | crc32_z(0, packet, size);
    if (f->to && digest != f->known)
        f->to->transport->send(f->to->transport->context, f->to, packet, size);
    f->known = digest;
}

/* Returns the digest of the message with the node's value. */
static uint64_t send_if_new(const struct live *live, const struct node *node, struct filter filter)
{
    static const enum form forms[N_SPACES] = {
        [SPACE_CH] = FORM_VALUE, [SPACE_FADER] = FORM_FADER, [SPACE_LABEL] = FORM_LABEL
    };
    const struct osc_transport transport = { pass_if_new, &filter, SIZE_MAX };
    const struct osc_peer peer = { &transport };
    struct outbox box;
    outbox_open(&box, &peer, false);
    form_put(&box, forms[node->space], live, node->path, strchr(node->address + 1, '/') + 1);
    return filter.known;
}

/* Where the address is, or else where it belongs. */
static bool locate(const struct listens *l, const char *address, size_t *at)
{
    size_t low = 0, high = l->n;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (strcmp(l->sorted[middle]->address, address) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    *at = low;
    return low < l->n && strcmp(l->sorted[low]->address, address) == 0;
}

static bool insert(struct listens *l, size_t at, const char *address, uint64_t known)
{
    if (l->n == l->room) {
        struct listen **sorted = realloc(l->sorted, (2 * l->room + 16) * sizeof *sorted);
        if (!sorted)
            return false;
        l->sorted = sorted;
        l->room = 2 * l->room + 16;
    }
    const size_t size = strlen(address) + 1;
    struct listen *entry = calloc(1, sizeof *entry + size);
    if (!entry)
        return false;
    entry->known = known;
    memcpy(entry->address, address, size);
    memmove(&l->sorted[at + 1], &l->sorted[at], (l->n++ - at) * sizeof *l->sorted);
    l->sorted[at] = entry;
    return true;
}

bool listens_add(struct listens *l, const struct live *live, const char *address, struct error *err)
{
    struct node node;
    size_t at;
    if (!node_find(live, address, &node))
        return error_set(err, "there is no such address to listen to");
    /* Clients listen to the whole tree, buttons and containers too. */
    if (!node_has_value(&node) || locate(l, address, &at))
        return true;
    if (l->n == MAX_LISTENS)
        return error_set(err, "a connection can listen to %d addresses; /subscribe has no limit",
                         MAX_LISTENS);
    return insert(l, at, address, send_if_new(live, &node, (struct filter){ 0 })) || error_no_memory(err);
}

void listens_remove(struct listens *l, const char *address)
{
    size_t at;
    if (!locate(l, address, &at))
        return;
    l->n_stale -= l->sorted[at]->stale;
    free(l->sorted[at]);
    memmove(&l->sorted[at], &l->sorted[at + 1], (--l->n - at) * sizeof *l->sorted);
}

void listens_clear(struct listens *l)
{
    for (size_t i = 0; i < l->n; i++)
        free(l->sorted[i]);
    free(l->sorted);
    *l = (struct listens){ 0 };
}

static void mark(struct listens *l, struct listen *entry)
{
    l->n_stale += !entry->stale;
    entry->stale = true;
}

static void mark_path(struct listens *l, const struct rig *rig, struct path path, bool is_own)
{
    char text[PATH_TEXT_SIZE], address[ADDRESS_SIZE];
    path_format(rig, path, text);
    for (enum space space = 0; space < N_SPACES; space++) {
        size_t at;
        snprintf(address, sizeof address, "/%s/%s", space_names[space], text);
        if (!locate(l, address, &at))
            continue;
        mark(l, l->sorted[at]);
        l->sorted[at]->due = is_own && space != SPACE_LABEL ? clock_now() + ECHO_AFTER_S : 0;
    }
}

void listens_mark(struct listens *l, const struct rig *rig, struct path path, bool is_own)
{
    if (!l->n)
        return;
    if (path_param(rig, path)->caps_faders) {
        const size_t n = rig->channels[path.channel].stages[path.stage].type->n_params;
        for (struct path other = { path.channel, path.stage, 0 }; other.index < n; other.index++)
            mark_path(l, rig, other, false);
    }
    mark_path(l, rig, path, is_own);
}

void listens_mark_all(struct listens *l)
{
    for (size_t i = 0; i < l->n; i++)
        mark(l, l->sorted[i]);
}

bool listens_send_next(struct listens *l, const struct live *live, const struct osc_peer *to)
{
    const double now = clock_now();
    for (size_t i = 0; l->n_stale && i < l->n; i++) {
        l->cursor = l->cursor + 1 < l->n ? l->cursor + 1 : 0;
        struct listen *entry = l->sorted[l->cursor];
        if (entry->stale && entry->due <= now) {
            entry->stale = false;
            l->n_stale--;
            struct node node;
            const bool is_there = node_find(live, entry->address, &node) && node_has_value(&node);
            entry->known = is_there ? send_if_new(live, &node, (struct filter){ entry->known, to }) : 0;
            return true;
        }
    }
    return false;
}
